"""Sweeps one parameter of an FMU over a Dask cluster, and prints a CSV of one output at the stop time.

zeluc --fmu examples/ball.zls
python examples/sweep.py ball.fmu g 1.62 3.71 9.81 --output h --stop-time 1

The workers need FMPy, and a platform that the FMU has a binary for. They need neither zeluc nor a shared disk.
"""

import argparse
import contextlib
import csv
import sys
import tempfile
from pathlib import Path

import fmpy
from distributed import Client, LocalCluster


def simulate(value: float, fmu: bytes, parameter: str, output: str, stop_time: float | None) -> float:
    """Runs on a worker."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.fmu"
        path.write_bytes(fmu)
        result = fmpy.simulate_fmu(str(path), stop_time=stop_time, start_values={parameter: value}, output=[output])
    return float(result[output][-1])


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("fmu", type=Path)
    parser.add_argument("parameter")
    parser.add_argument("values", type=float, nargs="+")
    parser.add_argument("--output", required=True, help="the variable to report")
    parser.add_argument("--stop-time", type=float, help="by default, that of the FMU's experiment")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="by default, a cluster is started on this machine")
    parser.add_argument("--workers", type=int, default=2, help="the processes of that local cluster")
    arguments = parser.parse_args()
    if not arguments.fmu.is_file():
        parser.error(f"there is no file {arguments.fmu}")
    names = {variable.name for variable in fmpy.read_model_description(str(arguments.fmu)).modelVariables}
    for name in {arguments.parameter, arguments.output} - names:
        parser.error(f"{arguments.fmu} has no variable {name}")
    return arguments


def main() -> None:
    arguments = read_arguments()
    with contextlib.ExitStack() as cleanup:
        scheduler = arguments.scheduler or cleanup.enter_context(
            # One thread each: FMPy changes the working directory of its process while it loads a library.
            LocalCluster(
                n_workers=arguments.workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            )
        )
        client = cleanup.enter_context(Client(scheduler))
        [fmu] = client.scatter([arguments.fmu.read_bytes()], broadcast=True)
        runs = [
            client.submit(simulate, value, fmu, arguments.parameter, arguments.output, arguments.stop_time)
            for value in arguments.values
        ]
        rows = zip(arguments.values, client.gather(runs), strict=True)
    csv.writer(sys.stdout, lineterminator="\n").writerows([(arguments.parameter, arguments.output), *rows])


if __name__ == "__main__":
    main()
