"""Every metric with its type, its labels and each of its series."""

import urllib.request

from prometheus_client.parser import text_string_to_metric_families

_HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def survey(address):
    with _HTTP.open(f"http://{address}/metrics", timeout=30) as reply:
        families = text_string_to_metric_families(reply.read().decode())
    offer = {}
    for family in families:
        for sample in family.samples:
            labels = dict(sample.labels)
            edge = labels.pop("le", None)
            traits = offer.setdefault(sample.name, {"type": family.type, "labels": sorted(labels)})
            if edge is None and labels and not sample.name.endswith(("_sum", "_info")):
                values = ",".join(labels[label] for label in sorted(labels))
                traits.setdefault("includes", []).append(values)
            elif edge and edge not in traits.setdefault("includes", []):
                traits["includes"].append(edge)
    return offer
