"""Where a measurement was made."""

from importlib.metadata import version

from bpsbench.runner.machine import this_machine


def machine_sentence(*more_packages: str) -> str:
    machine = this_machine()
    versions = machine["versions"] | {package: version(package) for package in more_packages}
    listed = ", ".join(f"{package} {number}" for package, number in versions.items())
    return f"{machine['processor']}, {machine['cores']} cores, {machine['system']}; {listed}."
