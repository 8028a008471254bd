"""The most retransmissions that can move, by trying every placement."""

from itertools import product

from ulsched.checker.control import callers_phich, phich, search_space


def most_moves(request, moving):
    """Each of the users `moving` needs RBs, CCEs and a PHICH of its own."""
    cell, control = request.cell, request.control_channel
    groups = control.num_phich_groups

    def rbs(start, count):
        return {("rb", rb) for rb in range(start, start + count)}

    def claims(user):
        width = user.retransmission.rbs.count
        locations = search_space(request, user) if request.HasField("control_channel") else [()]
        starts, shifts = range(cell.num_rbs - width + 1), range(8 if groups else 1)
        for start, shift, cces in product(starts, shifts, locations):
            yield rbs(start, width) | {phich(groups, start, shift), *cces}

    def best(options, taken):
        if not options:
            return 0
        most = 0
        for claim in filter(taken.isdisjoint, options[0]):
            most = max(most, 1 + best(options[1:], taken | claim))
            if most == len(options):
                return most
        return most if most == len(options) - 1 else max(most, best(options[1:], taken))

    taken = {*control.occupied_cces, *callers_phich(control)}
    for each in cell.reserved_rbs:
        taken |= rbs(each.start, each.count)
    return best([list(filter(taken.isdisjoint, claims(user))) for user in moving], taken)
