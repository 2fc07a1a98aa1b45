"""The entries of reference.md, from the signatures and docstrings in the source."""

import functools
import re
import textwrap
from pathlib import Path

import griffe

import dpds.parts
import dpds.tools

# The page's sections. A class or a module comes with its documented public members,
# or with those that MEMBERS names.
SECTIONS = {
    "runs": (
        "dpds.run",
        "dpds.sweep",
        "dpds.benchmark",
        "dpds.inspect",
        "dpds.load",
        "dpds.load_agent",
        "dpds.Result",
        "dpds.Results",
        "dpds.DpdsError",
    ),
    "agents": (
        "dpds.Agent",
        "dpds.State",
        "dpds.Action",
        "dpds.Step",
        "dpds.system.types.Outcome",
        "dpds.system.params.System",
        "dpds.Departure",
        "dpds.core.stateful.Stateful",
        "dpds.core.schema.Range",
    ),
    "tools": tuple(f"dpds.tools.{name}" for name in dpds.tools.__all__),
    "parts": (
        "dpds.system.process.Process",
        "dpds.system.process.Arrivals",
        "dpds.system.process.Channel",
        "dpds.system.mobility.Mobility",
        "dpds.system.params.Site",
        "dpds.system.part.Component",
        "dpds.system.links.Link",
        "dpds.system.disciplines.Queue",
        "dpds.system.disciplines.Rule",
        "dpds.system.disciplines.Task",
        "dpds.system.servers.Server",
        *(f"dpds.parts.{name}" for name in dpds.parts.__all__),
    ),
    "environments": (
        "dpds.environments.make_env",
        "dpds.environments.make_vector_env",
        "dpds.environments.make_device_env",
        "dpds.envs.gym.MECEnv",
        "dpds.envs.vector.VectorMECEnv",
        "dpds.parallel_env",
        "dpds.envs.parallel.ParallelMECEnv",
    ),
    "exact": ("dpds.bound.one_sender",),
    "figures": ("dpds.report.plot", "dpds.report.plot_paper", "dpds.report.Options"),
}
# Rules and formats, each under its heading. They are the docstrings of the code that has them.
TOPICS = {
    "files": {
        "The files of a run": ["dpds.core.files"],
        "The summary": ["dpds.summaries"],
        "Runs of earlier formats": ["dpds.core.migrations"],
        "The files of a benchmark": ["dpds.studies.benchmark.views"],
        "Data files": ["dpds.inputs"],
    },
    "running": {
        "Hydra": ["dpds.config.hosting"],
        "Slurm": ["dpds.config.slurm"],
        "Copies of your code": ["dpds.core.parcel"],
    },
    "statistics": {
        "Which figures are drawn": ["dpds.report.figures.experiments"],
        "Which runs are averaged": ["dpds.report.stats.groups"],
        "Intervals": ["dpds.report.stats.intervals"],
        "Judging the claims": ["dpds.report.verdicts.claims"],
    },
    "details": {
        "The features of Device-v0": [
            "dpds.agents.device.features.Ratios",
            "dpds.agents.device.features.Shares",
        ],
        "The features of MEC-v0": ["dpds.envs.coding"],
        "Checks of an external policy": ["dpds.agents.external"],
        "The slot planner in other worlds": ["dpds.agents.slot.planner"],
        "The formula of `fixed_value`": ["dpds.agents.fixed_value"],
    },
}
MEMBERS = {
    "dpds.system.params.System": ("age", "cost"),
    "dpds.system.params.Site": ("positions_m", "path_gain"),
    "dpds.system.mobility.Mobility": ("at", "describe"),
    "dpds.envs.gym.MECEnv": ("reset", "step", "render", "decode"),
}
PUBLIC = [name for names in SECTIONS.values() for name in names]

_WIDTH = 90
_Kind = griffe.DocstringSectionKind
_TABLE_HEADS = {
    _Kind.parameters: "Argument",
    _Kind.attributes: "Name",
    _Kind.raises: "Raises",
}


def tables() -> dict[str, str]:
    """Each section's Markdown."""
    texts = {section: "\n".join(map(entry, names)) for section, names in SECTIONS.items()}
    for section, topics in TOPICS.items():
        texts[section] = "\n".join(_topic(heading, names) for heading, names in topics.items())
    return texts


@functools.cache
def _package() -> griffe.Module:
    return griffe.load("dpds", search_paths=[Path(__file__).parents[2]])


def entry(name: str) -> str:
    """A function, or a class or a module with its members."""
    found = _package()[name.removeprefix("dpds.")]
    if found.is_alias:  # a name that its module has imported
        found = found.final_target
    blocks = [f"### `{name}`", *_described(found, found.name)]
    if found.is_class or found.is_module:
        for member in _members(found, name):
            label = f"{found.name}.{member.name}"
            blocks += [f"#### `{label}`", *_described(member, member.name)]
    return "\n\n".join(blocks) + "\n"


def _topic(heading: str, names: list[str]) -> str:
    blocks = [f"### {heading}"]
    for name in names:
        text, *others = _docstring(_package()[name.removeprefix("dpds.")])
        _, _, after_summary = text.partition("\n\n")  # the heading takes the summary's place
        blocks += [after_summary, *others]
    return "\n\n".join(blocks) + "\n"


def _members(kind: griffe.Class, name: str) -> list[griffe.Object]:
    if name in MEMBERS:
        return [kind[member] for member in MEMBERS[name]]
    own = (member for member in kind.members.values() if not member.is_alias)
    return [member for member in own if member.docstring and not member.name.startswith("_")]


def _described(item: griffe.Object, name: str) -> list[str]:
    signature = [] if item.is_module else [f"```text\n{_signature(item, name)}\n```"]
    return signature + _docstring(item)


def _docstring(item: griffe.Object) -> list[str]:
    if item.docstring is None:
        raise ValueError(f"{item.path} is in the reference, and so needs a docstring.")
    blocks = []
    for section in item.docstring.parse("google", warnings=False, returns_multiple_items=False):
        blocks += _section(section)
    return blocks


def _signature(item: griffe.Object, name: str) -> str:
    """How to call it. A class that users extend, or that dpds builds, has its bases instead."""
    if item.is_attribute:
        return f"{name}: {item.annotation}"
    if item.is_class and not _is_built_by_users(item):
        bases = [str(base) for base in item.bases if not str(base).startswith(("_", "WithExtras"))]
        return f"class {name}({', '.join(bases)})" if bases else f"class {name}"
    start = f"@classmethod\n{name}" if "classmethod" in item.labels else name
    end = "" if item.is_class else f" -> {item.returns}"
    arguments = _arguments(item.parameters)
    line = f"{start}({', '.join(arguments)}){end}"
    if len(line) <= _WIDTH:
        return line
    lines = "".join(f"    {argument},\n" for argument in arguments)
    return f"{start}(\n{lines}){end}"


def _is_built_by_users(kind: griffe.Class) -> bool:
    if kind.name in dpds.tools.__all__:
        return kind.name not in ("PriceRule", "PriorityAgent")
    return kind.name in ("Range", "Options")


def _arguments(parameters: griffe.Parameters) -> list[str]:
    kinds, arguments = griffe.ParameterKind, []
    for parameter in parameters:
        text = f"{parameter.name}: {parameter.annotation}"
        if parameter.name in ("self", "cls"):
            continue
        if parameter.kind is kinds.var_positional:
            text = f"*{text}"
        elif parameter.kind is kinds.var_keyword:
            text = f"**{text}"
        elif parameter.default is not None:
            text += f" = {parameter.default}"
        starred = any(argument.startswith("*") for argument in arguments)
        if parameter.kind is kinds.keyword_only and not starred:
            arguments.append("*")
        arguments.append(text)
    return arguments


def _section(section: griffe.DocstringSection) -> list[str]:
    """One part of a docstring, as blocks of Markdown."""
    if section.kind is _Kind.text:
        return [section.value]
    if section.kind is _Kind.returns:
        return [textwrap.fill(f"**Returns:** {_line(section.value[0].description)}", 120)]
    if section.kind is _Kind.examples:
        return [
            f"```pycon\n{text}\n```" if kind is _Kind.examples else text
            for kind, text in section.value
        ]
    if section.kind not in _TABLE_HEADS:
        raise ValueError(f"The reference cannot show a docstring's section {section.title}.")
    rows = [f"| {_TABLE_HEADS[section.kind]} | Meaning |", "|---|---|"]
    for row in section.value:
        name = row.annotation if section.kind is _Kind.raises else row.name
        meaning = _line(row.description).replace("|", "\\|")
        names = ", ".join(f"`{each}`" for each in str(name).split(","))
        rows.append(f"| {names} | {meaning} |")
    return ["\n".join(rows)]


def _line(text: str) -> str:
    return re.sub(r"\s+", " ", text)
