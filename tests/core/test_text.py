"""Short files, which give a detector little to go by."""

import re
from pathlib import Path

import pytest

from dpds.core.text import decode

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
WESTERN = ["1,2\n", "temp °C,rssi\n20,-70\n", "0,Ä,1\n0,Ö,2\n", "0;1\u00a0200,5\n", "a: café\n"]
OTHERS = {"slot,温度,rssi\n0,20,-70\n": "gbk", "時刻,端末\n0,あ1\n": "cp932", "№,20,1\n": "cp1251"}


@pytest.mark.parametrize("text", [*WESTERN, *OTHERS, "300;σ²;−70.5\n"])
def test_unicode_and_the_western_code_page_are_exact(text):
    for encoding in UNICODE + ["cp1252"] * (text in WESTERN):
        assert decode(text.replace("\n", "\r\n").encode(encoding), Path("a")) == text, encoding


@pytest.mark.parametrize(("text", "encoding"), OTHERS.items())
def test_other_code_pages_keep_their_digits_and_separators(text, encoding):
    read = decode(text.encode(encoding), Path("a"))
    assert re.findall(r"[-0-9,\n]", read) == re.findall(r"[-0-9,\n]", text)
