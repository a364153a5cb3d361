"""template.yaml as data."""

from cfnlint.decode import cfn_yaml

from tests.support.demo import ROOT

TEMPLATE = cfn_yaml.load(ROOT / "template.yaml")
RESOURCES = TEMPLATE["Resources"]


def properties(name):
    return RESOURCES[name]["Properties"]


def declared_routes():
    events = (event["Properties"] for event in properties("ApiFunction")["Events"].values())
    return {(str(event["Method"]), str(event["Path"])) for event in events}
