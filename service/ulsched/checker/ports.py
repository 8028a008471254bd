"""The DMRS ports that tell NR's users on the same RBs apart."""

from collections.abc import Iterator

from ulsched.checker.subframe import Subframe
from ulsched.radio.nr.tables import CDM_GROUPS


def port_faults(subframe: Subframe) -> Iterator[str]:
    if not subframe.request.cell.HasField("nr"):
        return
    for members in subframe.chunks.values():
        owners: dict[int, str] = {}
        for name, grant, _, _ in members:
            if (owner := owners.setdefault(grant.dmrs_port, name)) != name:
                yield f"{name}.dmrs_port: the same as {owner}"
        if len(owners) > 1 and len({CDM_GROUPS[port] for port in owners}) == 1:
            yield f"{members[0].name}.dmrs_port: shares a CDM group, and the other is empty"
