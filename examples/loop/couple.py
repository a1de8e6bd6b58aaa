"""Runs a controller and a plant, two FMI 2.0 Co-Simulation FMUs, in a closed loop, and prints a CSV.

zeluc --fmu -sampling 0.05 examples/loop/controller.zls
zeluc --fmu examples/loop/plant.zls
python examples/loop/couple.py controller.fmu plant.fmu
"""

import argparse
import contextlib
import tempfile
from collections.abc import Iterator

import fmpy


class Unit:
    """An initialised FMU, whose variables are read and written by name."""

    def __init__(self, path: str, cleanup: contextlib.ExitStack) -> None:
        description = fmpy.read_model_description(path)
        self.experiment = description.defaultExperiment
        self.references = {variable.name: variable.valueReference for variable in description.modelVariables}
        folder = fmpy.extract(path, cleanup.enter_context(tempfile.TemporaryDirectory()))
        self.instance = fmpy.instantiate_fmu(folder, description, "CoSimulation")
        cleanup.callback(self.instance.freeInstance)
        self.instance.setupExperiment(startTime=0.0)
        self.instance.enterInitializationMode()
        self.instance.exitInitializationMode()
        cleanup.callback(self.instance.terminate)

    def __getitem__(self, name: str) -> float:
        return float(self.instance.getReal([self.references[name]])[0])

    def __setitem__(self, name: str, value: float) -> None:
        self.instance.setReal([self.references[name]], [value])


def couple(controller: Unit, plant: Unit) -> Iterator[tuple[float, float, float]]:
    """Yields the time, the speed that the controller read, and the voltage that it answered."""
    period = float(controller.experiment.stepSize)
    for k in range(round(float(controller.experiment.stopTime) / period)):
        # The controller reacts at the start of its step, so the plant can use its answer over the same interval.
        controller["speed"] = speed = plant["speed"]
        controller.instance.doStep(k * period, period)
        plant["voltage"] = voltage = controller["voltage"]
        plant.instance.doStep(k * period, period)
        yield k * period, speed, voltage


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("controller")
    parser.add_argument("plant")
    arguments = parser.parse_args()
    with contextlib.ExitStack() as cleanup:
        print("time,speed,voltage")
        for row in couple(Unit(arguments.controller, cleanup), Unit(arguments.plant, cleanup)):
            print(*row, sep=",")


if __name__ == "__main__":
    main()
