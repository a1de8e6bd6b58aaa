"""A bare importer, for tests that need to make each FMI call themselves. It hides the differences of 2.0 and 3.0."""

import ctypes
import functools
import math
import tempfile
from ctypes import CFUNCTYPE, POINTER, byref, c_bool, c_char_p, c_double, c_int, c_size_t, c_uint, c_void_p
from pathlib import Path

import fmpy
import pytest
from support import export

OK, DISCARD, ERROR = 0, 2, 3

each_version = pytest.mark.parametrize("version", [2, 3])
each_interface = pytest.mark.parametrize("interface", ["cs", "me"])

BALL = """
let g = 9.81
let hybrid main () = (h, v) where
  rec der h = v init 1.0
  and der v = -. g init 0.0 reset up (-. h) -> -0.7 *. last v
"""
BALL_HEIGHT_AT_1 = 0.2250598

_folder = tempfile.TemporaryDirectory()
_NAMES = {
    2: {"GetContinuousStateDerivatives": "GetDerivatives", "DeserializeFMUstate": "DeSerializeFMUstate"},
    3: {},
}
_ACCESS = {
    "Real": ("Real", c_double),
    "Integer": ("Integer", c_int),
    "Float64": ("Float64", c_double),
    "Int64": ("Int64", ctypes.c_int64),
    "String": ("String", c_char_p),
}
_Logger2 = CFUNCTYPE(None, c_void_p, c_char_p, c_int, c_char_p, c_char_p)
_Logger3 = CFUNCTYPE(None, c_void_p, c_int, c_char_p, c_char_p)
_Update = CFUNCTYPE(None, c_void_p, c_double, c_bool, c_bool, c_bool, c_bool, POINTER(c_bool), POINTER(c_double))


class _EventInfo(ctypes.Structure):
    _fields_ = [("flags", c_int * 5), ("time", c_double)]


class FmiError(Exception):
    """A status other than OK, with the messages of that call."""

    def __init__(self, status: int, messages: list[str]):
        super().__init__(f"status {status}: {'; '.join(messages)}")
        self.status = status


def array(kind, values):
    values = list(values)
    return (kind * len(values))(*values)


class Unit:
    """An unpacked FMU."""

    def __init__(self, fmu: Path):
        self.fmu = Path(fmu)
        self.folder = Path(fmpy.extract(str(fmu), tempfile.mkdtemp(dir=_folder.name)))
        self.description = fmpy.read_model_description(str(self.folder), validate=False)
        self.version = int(self.description.fmiVersion[0])
        self.variables = {variable.name: variable for variable in self.description.modelVariables}
        self.library_path = next(self.folder.glob("binaries/*/*.so"))
        self.library = ctypes.CDLL(str(self.library_path))


@functools.cache
def unit(source: str, version: int = 2, *flags: str) -> Unit:
    """Exports each program once."""
    return Unit(export(source, Path(tempfile.mkdtemp(dir=_folder.name)), *flags, version=version))


class Instance:
    def __init__(
        self, unit: Unit, interface="cs", *, events=False, early=False, update=None, logging=False, token=None
    ):
        self.unit, self.version, self.interface = unit, unit.version, interface
        self.log: list[tuple[int, str, str]] = []
        self.time, self.next_time = 0.0, math.inf
        token = (token or unit.description.guid).encode()
        log = self.log

        def record(*arguments):
            status, category, message = arguments[-3:]
            log.append((status, category.decode(), message.decode()))

        if self.version == 2:
            self._logger = _Logger2(record)
            callbacks = array(c_void_p, [ctypes.cast(self._logger, c_void_p), None, None, None, None])
            name, arguments = "", (b"it", int(interface == "cs"), token, None, callbacks, 0, logging)
        elif interface == "me":
            self._logger = _Logger3(record)
            name, arguments = "ModelExchange", (b"it", token, None, False, logging, None, self._logger)
        else:
            self._logger = _Logger3(record)
            self._update = update and _Update(lambda _, *arguments: update(self, *arguments))
            name = "CoSimulation"
            arguments = (b"it", token, None, False, logging, events, early, None, 0, None, self._logger, self._update)
        self.handle = c_void_p(self._invoke(f"Instantiate{name}", c_void_p, arguments))
        if not self.handle:
            raise FmiError(ERROR, self.messages())

    def __del__(self):
        self.free()

    def free(self):
        handle, self.handle = getattr(self, "handle", None), None
        self._invoke("FreeInstance", None, [handle])

    def _invoke(self, name, result, arguments):
        name = name.replace("FMUState", "FMUstate") if self.version == 2 else name
        function = self.unit.library[f"fmi{self.version}{_NAMES[self.version].get(name, name)}"]
        function.restype = result
        kinds = {float: c_double, int: c_size_t, bool: c_size_t}
        return function(*(kinds[type(value)](value) if type(value) in kinds else value for value in arguments))

    def call(self, name: str, *arguments):
        """Takes the names of FMI 3.0, or of 2.0 for what only that has."""
        first = len(self.log)
        if status := self._invoke(name, c_int, (self.handle, *arguments)):
            raise FmiError(status, [message for _, _, message in self.log[first:]])

    def messages(self, category=None) -> list[str]:
        return [message for _, own, message in self.log if category in (None, own)]

    def references(self, names):
        return array(c_uint, (self.unit.variables[name].valueReference for name in names))

    def size(self, names) -> int:
        return sum(math.prod(self.unit.variables[name].shape or ()) for name in names)

    def _access(self, verb, name, values):
        kind = self.unit.variables[name].type
        if kind == "Enumeration":
            kind = "Integer" if self.version == 2 else "Int64"
        function, ctype = _ACCESS.get(kind, ("Boolean", c_int if self.version == 2 else c_bool))
        values = array(ctype, (value.encode() if isinstance(value, str) else value for value in values))
        self.call(verb + function, self.references([name]), 1, values, len(values))
        return [value.decode() if isinstance(value, bytes) else value for value in values]

    def __getitem__(self, name):
        if isinstance(name, tuple):
            return tuple(self[one] for one in name)
        values = self._access("Get", name, [0] * self.size([name]))
        return values if self.unit.variables[name].shape else values[0]

    def __setitem__(self, name, value):
        self._access("Set", name, value if isinstance(value, list) else [value])

    def enter(self, start=0.0, stop=None, tolerance=None):
        experiment = (tolerance is not None, tolerance or 0.0, start, stop is not None, stop or 0.0)
        if self.version == 2:
            self.call("SetupExperiment", *experiment)
        self.call("EnterInitializationMode", *experiment)
        self.time = start
        return self

    def initialize(self, values=None, **experiment):
        """Goes on to step mode or to continuous-time mode, unless the instance uses event mode."""
        self.enter(**experiment)
        for name, value in (values or {}).items():
            self[name] = value
        self.call("ExitInitializationMode")
        if self.interface == "me":
            self.update()
            self.call("EnterContinuousTimeMode")
        return self

    def update(self) -> dict:
        if self.version == 2:
            info = _EventInfo()
            self.call("NewDiscreteStates", byref(info))
            flags, time = info.flags, info.time
        else:
            flags, time = [c_bool(True) for _ in range(5)], c_double()
            self.call("UpdateDiscreteStates", *map(byref, flags), byref(time))
            flags, time = [flag.value for flag in flags], time.value
        self.next_time = time if flags[4] else math.inf
        return dict(zip(["again", "terminate", "nominals", "changed"], map(bool, flags), strict=False))

    def event(self, values=None) -> dict:
        self.call("EnterEventMode")
        for name, value in (values or {}).items():
            self[name] = value
        answer = self.update()
        self.call("EnterContinuousTimeMode" if self.interface == "me" else "EnterStepMode")
        return answer

    def do_step(self, step: float) -> dict:
        if self.version == 2:
            self.call("DoStep", self.time, step, True)
            self.time += step
            return {}
        flags, time = [c_bool(True) for _ in range(3)], c_double()
        self.call("DoStep", self.time, step, True, *map(byref, flags), byref(time))
        self.time = time.value
        return dict(zip(["event", "terminate", "early"], (flag.value for flag in flags), strict=True))

    def _vector(self, function, length):
        values = (c_double * length)()
        self.call(function, values, length)
        return list(values)

    def states(self, function="GetContinuousStates"):
        return self._vector(function, self.unit.description.numberOfContinuousStates)

    def derivatives(self):
        return self.states("GetContinuousStateDerivatives")

    def indicators(self):
        return self._vector("GetEventIndicators", self.unit.description.numberOfEventIndicators)

    def set_states(self, states):
        self.call("SetContinuousStates", array(c_double, states), len(states))

    def move(self, time, states):
        self.call("SetTime", time)
        self.set_states(states)
        self.time = time

    def completed(self) -> bool:
        event, terminate = c_int(), c_int()
        self.call("CompletedIntegratorStep", True, byref(event), byref(terminate))
        return bool(event.value)

    def integrate(self, end, step=0.05, move=None, sees_timers=True):
        """Model Exchange, with the classical Runge-Kutta method and bisection. `move` goes to a point."""
        move = move or self.move

        def go(time, states, length):
            slopes = []
            for part in (0, 0.5, 0.5, 1):
                move(
                    time + part * length,
                    [x + part * length * (slopes[-1][i] if slopes else 0) for i, x in enumerate(states)],
                )
                slopes.append(self.derivatives())
            move(
                time + length,
                [x + length / 6 * (a + 2 * b + 2 * c + d) for x, a, b, c, d in zip(states, *slopes, strict=True)],
            )
            return [indicator > 0 for indicator in self.indicators()]

        while self.time < end - 1e-13:
            time, states, sides = self.time, self.states(), [indicator > 0 for indicator in self.indicators()]
            low, high = 0.0, min(step, end - time, self.next_time - time if sees_timers else step)
            crosses = go(time, states, high) != sides
            while crosses and high - low > 1e-13:
                middle = (low + high) / 2
                low, high = (low, middle) if go(time, states, middle) != sides else (middle, high)
            go(time, states, high)
            if self.completed() or crosses or (sees_timers and self.time >= self.next_time - 1e-13):
                self.event()

    def run(self, end, step=0.05):
        """Up to `end`, in either interface."""
        if self.interface == "me":
            self.integrate(end, step)
        while self.time < end - 1e-12:
            self.do_step(min(step, end - self.time))
        return self

    def save(self) -> bytes:
        state, size = c_void_p(), c_size_t()
        self.call("GetFMUState", byref(state))
        self.call("SerializedFMUStateSize", state, byref(size))
        buffer = ctypes.create_string_buffer(size.value)
        self.call("SerializeFMUState", state, buffer, size)
        self.call("FreeFMUState", byref(state))
        return buffer.raw

    def restore(self, saved: bytes):
        state = c_void_p()
        self.call("DeserializeFMUState", saved, len(saved), byref(state))
        self.call("SetFMUState", state)
        self.call("FreeFMUState", byref(state))

    def derivative(self, unknowns, knowns, seed, adjoint=False) -> list[float]:
        seed, result = array(c_double, seed), (c_double * self.size(knowns if adjoint else unknowns))()
        lists = (self.references(unknowns), len(unknowns), self.references(knowns), len(knowns))
        buffers = (seed, result) if self.version == 2 else (seed, len(seed), result, len(result))
        self.call("GetAdjointDerivative" if adjoint else "GetDirectionalDerivative", *lists, *buffers)
        return list(result)
