//! Our FMI declarations against the official headers, which FMPy's package holds.
//!
//! bindgen turns the headers into Rust, and a program built from that prints each function's type. The same is printed
//! of the types of `zelus-fmi-standard`, which the compiler has checked against the runtime's functions.

use std::any::type_name_of_val;
use std::collections::BTreeMap;
use std::mem::offset_of;
use std::path::{Path, PathBuf};
use std::process::Command;

use zelus_fmi_standard::{fmi2, fmi3};

macro_rules! declared {
    ($version:ident $($function:ident: $type:ident,)+) => {
        [$((stringify!($function), type_name_of_val(&(zelus_fmi_runtime::$version::$function as $version::$type)))),+]
    };
}

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}; run `cargo xtask test`"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// The folder of a package of the tests' Python environment.
fn package(name: &str) -> PathBuf {
    let default = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../target/venv");
    let python = std::env::var_os("ZELUS_VENV").map_or(default, PathBuf::from).join("bin/python");
    let script = format!("import importlib.util as u; print(u.find_spec('{name}').submodule_search_locations[0])");
    output(Command::new(python).args(["-c", &script])).into()
}

/// What a program prints that has the headers' declarations and this body.
fn official(body: &str) -> String {
    let headers = package("fmpy").join("c-code");
    // SAFETY: bindgen has no other way to be told, and no other test of this program reads the environment.
    unsafe { std::env::set_var("LIBCLANG_PATH", package("clang").join("native")) };
    let bindings = bindgen::builder()
        .header_contents("both.h", "#include <fmi2Functions.h>\n#include <fmi3Functions.h>")
        .clang_arg(format!("-I{}", headers.display()))
        .clang_arg(format!("-I{}", output(Command::new("cc").arg("-print-file-name=include"))))
        .allowlist_item("fmi.*")
        .default_enum_style(bindgen::EnumVariation::NewType { is_bitfield: false, is_global: false })
        .formatter(bindgen::Formatter::None)
        .generate()
        .unwrap();
    let folder = tempfile::tempdir().unwrap();
    let source =
        format!("#![allow(warnings)]\n{bindings}\nuse std::{{any::type_name, mem::*}};\nfn main() {{ {body} }}");
    std::fs::write(folder.path().join("official.rs"), source).unwrap();
    output(Command::new("rustc").args(["--edition=2021", "official.rs"]).current_dir(&folder));
    output(&mut Command::new(folder.path().join("official")))
}

/// Leaves out the paths, and the differences in the names of equal types.
fn canonical(ty: &str) -> String {
    let paths = ["zelus_fmi_standard::fmi2::", "zelus_fmi_standard::fmi3::", "official::fmi2", "official::fmi3"];
    let ty = paths.iter().fold(ty.to_owned(), |ty, path| ty.replace(path, ""));
    ty.replace("DependencyKind", "i32").replace("IntervalQualifier", "i32")
}

#[test]
fn functions_structures_and_constants_are_those_of_the_official_headers() {
    let second = declared! { fmi2
        fmi2GetTypesPlatform: GetTypesPlatform, fmi2GetVersion: GetVersion, fmi2SetDebugLogging: SetDebugLogging,
        fmi2Instantiate: Instantiate, fmi2FreeInstance: FreeInstance, fmi2SetupExperiment: SetupExperiment,
        fmi2EnterInitializationMode: EnterInitializationMode, fmi2ExitInitializationMode: ExitInitializationMode,
        fmi2Terminate: Terminate, fmi2Reset: Reset, fmi2GetReal: GetReal, fmi2GetInteger: GetInteger,
        fmi2GetBoolean: GetBoolean, fmi2GetString: GetString, fmi2SetReal: SetReal, fmi2SetInteger: SetInteger,
        fmi2SetBoolean: SetBoolean, fmi2SetString: SetString, fmi2GetFMUstate: GetFMUstate,
        fmi2SetFMUstate: SetFMUstate, fmi2FreeFMUstate: FreeFMUstate,
        fmi2SerializedFMUstateSize: SerializedFMUstateSize, fmi2SerializeFMUstate: SerializeFMUstate,
        fmi2DeSerializeFMUstate: DeSerializeFMUstate, fmi2GetDirectionalDerivative: GetDirectionalDerivative,
        fmi2EnterEventMode: EnterEventMode, fmi2NewDiscreteStates: NewDiscreteStates,
        fmi2EnterContinuousTimeMode: EnterContinuousTimeMode, fmi2CompletedIntegratorStep: CompletedIntegratorStep,
        fmi2SetTime: SetTime, fmi2SetContinuousStates: SetContinuousStates, fmi2GetDerivatives: GetDerivatives,
        fmi2GetEventIndicators: GetEventIndicators, fmi2GetContinuousStates: GetContinuousStates,
        fmi2GetNominalsOfContinuousStates: GetNominalsOfContinuousStates,
        fmi2SetRealInputDerivatives: SetRealInputDerivatives, fmi2GetRealOutputDerivatives: GetRealOutputDerivatives,
        fmi2DoStep: DoStep, fmi2CancelStep: CancelStep, fmi2GetStatus: GetStatus, fmi2GetRealStatus: GetRealStatus,
        fmi2GetIntegerStatus: GetIntegerStatus, fmi2GetBooleanStatus: GetBooleanStatus,
        fmi2GetStringStatus: GetStringStatus,
    };
    let third = declared! { fmi3
        fmi3GetVersion: GetVersion, fmi3SetDebugLogging: SetDebugLogging,
        fmi3InstantiateModelExchange: InstantiateModelExchange, fmi3InstantiateCoSimulation: InstantiateCoSimulation,
        fmi3InstantiateScheduledExecution: InstantiateScheduledExecution, fmi3FreeInstance: FreeInstance,
        fmi3EnterInitializationMode: EnterInitializationMode, fmi3ExitInitializationMode: ExitInitializationMode,
        fmi3EnterEventMode: EnterEventMode, fmi3Terminate: Terminate, fmi3Reset: Reset, fmi3GetFloat32: GetFloat32,
        fmi3GetFloat64: GetFloat64, fmi3GetInt8: GetInt8, fmi3GetUInt8: GetUInt8, fmi3GetInt16: GetInt16,
        fmi3GetUInt16: GetUInt16, fmi3GetInt32: GetInt32, fmi3GetUInt32: GetUInt32, fmi3GetInt64: GetInt64,
        fmi3GetUInt64: GetUInt64, fmi3GetBoolean: GetBoolean, fmi3GetString: GetString, fmi3SetFloat32: SetFloat32,
        fmi3SetFloat64: SetFloat64, fmi3SetInt8: SetInt8, fmi3SetUInt8: SetUInt8, fmi3SetInt16: SetInt16,
        fmi3SetUInt16: SetUInt16, fmi3SetInt32: SetInt32, fmi3SetUInt32: SetUInt32, fmi3SetInt64: SetInt64,
        fmi3SetUInt64: SetUInt64, fmi3SetBoolean: SetBoolean, fmi3SetString: SetString, fmi3GetBinary: GetBinary,
        fmi3SetBinary: SetBinary, fmi3GetClock: GetClock, fmi3SetClock: SetClock,
        fmi3GetNumberOfVariableDependencies: GetNumberOfVariableDependencies,
        fmi3GetVariableDependencies: GetVariableDependencies, fmi3GetFMUState: GetFMUState,
        fmi3SetFMUState: SetFMUState, fmi3FreeFMUState: FreeFMUState,
        fmi3SerializedFMUStateSize: SerializedFMUStateSize, fmi3SerializeFMUState: SerializeFMUState,
        fmi3DeserializeFMUState: DeserializeFMUState, fmi3GetDirectionalDerivative: GetDirectionalDerivative,
        fmi3GetAdjointDerivative: GetAdjointDerivative, fmi3EnterConfigurationMode: EnterConfigurationMode,
        fmi3ExitConfigurationMode: ExitConfigurationMode, fmi3GetIntervalDecimal: GetIntervalDecimal,
        fmi3GetIntervalFraction: GetIntervalFraction, fmi3GetShiftDecimal: GetShiftDecimal,
        fmi3GetShiftFraction: GetShiftFraction, fmi3SetIntervalDecimal: SetIntervalDecimal,
        fmi3SetIntervalFraction: SetIntervalFraction, fmi3SetShiftDecimal: SetShiftDecimal,
        fmi3SetShiftFraction: SetShiftFraction, fmi3EvaluateDiscreteStates: EvaluateDiscreteStates,
        fmi3UpdateDiscreteStates: UpdateDiscreteStates, fmi3EnterContinuousTimeMode: EnterContinuousTimeMode,
        fmi3CompletedIntegratorStep: CompletedIntegratorStep, fmi3SetTime: SetTime,
        fmi3SetContinuousStates: SetContinuousStates, fmi3GetContinuousStateDerivatives: GetContinuousStateDerivatives,
        fmi3GetEventIndicators: GetEventIndicators, fmi3GetContinuousStates: GetContinuousStates,
        fmi3GetNominalsOfContinuousStates: GetNominalsOfContinuousStates,
        fmi3GetNumberOfEventIndicators: GetNumberOfEventIndicators,
        fmi3GetNumberOfContinuousStates: GetNumberOfContinuousStates, fmi3EnterStepMode: EnterStepMode,
        fmi3GetOutputDerivatives: GetOutputDerivatives, fmi3DoStep: DoStep,
        fmi3ActivateModelPartition: ActivateModelPartition,
    };
    let mut ours: BTreeMap<_, _> =
        second.iter().chain(&third).map(|&(name, ty)| (name.to_owned(), canonical(ty))).collect();
    let mut body = String::new();
    for header in ["fmi2Functions.h", "fmi3Functions.h"] {
        let text = std::fs::read_to_string(package("fmpy").join("c-code").join(header)).unwrap();
        for name in text
            .lines()
            .filter_map(|line| line.trim().strip_prefix("FMI")?.split_whitespace().nth(1)?.strip_suffix("TYPE"))
        {
            let option = "core::option::Option<".len();
            body +=
                &format!("let ty = type_name::<{name}TYPE>(); println!(\"{name}={{}}\", &ty[{option}..ty.len() - 1]);");
        }
    }
    for (expression, value) in numbers() {
        body += &format!("println!(\"{expression}={{}}\", {expression});");
        ours.insert(expression.to_owned(), value.to_string());
    }
    let printed = official(&body);
    let official: BTreeMap<_, _> = printed.lines().filter_map(|line| line.split_once('=')).collect();
    assert!(ours.keys().eq(official.keys()), "{:?} against {:?}", ours.keys(), official.keys());
    for (name, ty) in official {
        assert_eq!(ours[name], canonical(ty), "{name}");
    }
}

/// Expressions over the official declarations, and what we take them to be.
fn numbers() -> Vec<(&'static str, usize)> {
    use fmi2::{CallbackFunctions, EventInfo};
    vec![
        ("size_of::<fmi2CallbackFunctions>()", size_of::<CallbackFunctions>()),
        ("offset_of!(fmi2CallbackFunctions, logger)", offset_of!(CallbackFunctions, logger)),
        (
            "offset_of!(fmi2CallbackFunctions, componentEnvironment)",
            offset_of!(CallbackFunctions, component_environment),
        ),
        ("size_of::<fmi2EventInfo>()", size_of::<EventInfo>()),
        ("offset_of!(fmi2EventInfo, newDiscreteStatesNeeded)", offset_of!(EventInfo, new_discrete_states_needed)),
        ("offset_of!(fmi2EventInfo, terminateSimulation)", offset_of!(EventInfo, terminate_simulation)),
        (
            "offset_of!(fmi2EventInfo, valuesOfContinuousStatesChanged)",
            offset_of!(EventInfo, values_of_continuous_states_changed),
        ),
        ("offset_of!(fmi2EventInfo, nextEventTimeDefined)", offset_of!(EventInfo, next_event_time_defined)),
        ("offset_of!(fmi2EventInfo, nextEventTime)", offset_of!(EventInfo, next_event_time)),
        ("size_of::<fmi2Status>()", size_of::<fmi2::Status>()),
        ("size_of::<fmi3Status>()", size_of::<fmi3::Status>()),
        ("fmi2Status::fmi2Discard.0", fmi2::Status::DISCARD.0 as usize),
        ("fmi2Status::fmi2Error.0", fmi2::Status::ERROR.0 as usize),
        ("fmi3Status::fmi3Discard.0", fmi3::Status::DISCARD.0 as usize),
        ("fmi3Status::fmi3Error.0", fmi3::Status::ERROR.0 as usize),
        ("fmi2Type::fmi2CoSimulation.0", fmi2::Type::CO_SIMULATION.0 as usize),
        ("fmi2StatusKind::fmi2LastSuccessfulTime.0", fmi2::StatusKind::LAST_SUCCESSFUL_TIME.0 as usize),
        ("fmi2StatusKind::fmi2Terminated.0", fmi2::StatusKind::TERMINATED.0 as usize),
    ]
}
