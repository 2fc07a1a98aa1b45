"""What makes two configs the same run, or the same system."""

from dpds.core import identity

PLAIN = {"seed": 0, "system": {"num_devices": 3}, "agent": {"budget_factor": 1.0}}


def test_hashes_of_code_and_migrated_keys_are_no_settings():
    stamped = PLAIN | {"code": {"agent": "ab"}, "migrated": ["system.weights"]}
    assert identity.settings(stamped) == identity.flatten(PLAIN)
    assert identity.system_key(stamped) == identity.system_key(PLAIN)


def test_an_edited_channel_is_another_system():
    edits = [PLAIN | {"code": {"system.channel": digest}} for digest in ("ab", "cd")]
    assert len({identity.system_key(config) for config in (PLAIN, *edits)}) == 3


def test_a_system_is_the_same_across_an_added_key_only_at_its_old_value():
    def newer(value):
        return identity.system_key(PLAIN | {"system": PLAIN["system"] | {"weights": value}})

    assert newer(1.0) == identity.system_key(PLAIN) != newer(2.0)
