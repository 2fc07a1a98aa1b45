import pytest

from dpds.system.feasibility import InfeasibleActionError
from dpds.system.types import Action
from tests.support import simulator


@pytest.mark.parametrize(("power_w", "device"), [([0.501, 0], 0), ([0, 2.001], 1)])
def test_a_power_above_the_devices_own_limit_is_refused(power_w, device):
    world = simulator("system.num_devices=2", "system.tx_power_max_w=[0.5,2]")
    message = f"tx_power_w is {power_w[device]} for device {device}.*system.tx_power_max_w"
    with pytest.raises(InfeasibleActionError, match=message):
        world.step(Action([0, 0], power_w, [1e6, 1e6]))
    assert world.slot == 0
    at_the_limit = world.step(Action([0, 0], [0.5, 2], [1e6, 1e6]))
    assert at_the_limit.energy_j == pytest.approx([0.005, 0.02])
