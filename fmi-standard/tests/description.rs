#![cfg(feature = "xml")]

use zelus_fmi_standard::description::*;

fn sample(version: Version) -> ModelDescription {
    let variable =
        |name: &str, value_reference, ty| Variable { name: name.into(), value_reference, ty, ..Default::default() };
    let interface = Interface { model_identifier: "m".into(), can_get_and_set_state: true, ..Default::default() };
    let base_unit = Some(BaseUnit { m: 1, s: -1, factor: Some(1e-30), ..Default::default() });
    let items = vec![Item { name: "On".into(), value: 1, description: None }];
    ModelDescription {
        version,
        model_name: "m".into(),
        instantiation_token: "{1}".into(),
        description: Some(" <a> & \"b\"\n\t'é' ".into()),
        model_exchange: Some(Interface { needs_completed_integrator_step: true, ..interface.clone() }),
        co_simulation: Some(Interface { max_output_derivative_order: 1, ..interface }),
        units: vec![Unit { name: "m/s".into(), base_unit, display_units: vec![] }],
        types: vec![TypeDefinition { name: "Mode".into(), ty: Type::Enumeration, items, ..Default::default() }],
        default_experiment: Some(Experiment { stop_time: Some(f64::INFINITY), ..Default::default() }),
        variables: vec![
            Variable { unit: Some("m/s".into()), start: Some("1.5".into()), ..variable("x", 1, Type::Float64) },
            Variable { derivative: Some(1), ..variable("der(x)", 2, Type::Float64) },
            Variable { declared_type: Some("Mode".into()), ..variable("mode", 3, Type::Enumeration) },
        ],
        structure: ModelStructure {
            derivatives: vec![Unknown { reference: 2, dependencies: Some(vec![]), dependencies_kind: None }],
            ..Default::default()
        },
        annotations: vec![Annotation { name: "org.example".into(), properties: vec![("a".into(), "b".into())] }],
        ..Default::default()
    }
}

#[test]
fn what_is_written_reads_back() {
    for version in [Version::Fmi2, Version::Fmi3] {
        let xml = sample(version).into_xml().unwrap();
        assert!(xml.contains("dependencies=\"\"") && xml.contains("stopTime=\"INF\""), "{xml}");
        let mut read = ModelDescription::from_xml(&xml).unwrap();
        for variable in &mut read.variables {
            let line = xml.lines().nth(std::mem::take(&mut variable.line) as usize - 1).unwrap();
            assert!(line.contains(&format!("name=\"{}\"", variable.name)), "{line}");
        }
        assert_eq!(read, sample(version), "{xml}");
    }
}

#[test]
fn characters_that_xml_lacks_are_replaced() {
    let xml = ModelDescription { author: Some("a\u{1}b".into()), ..sample(Version::Fmi3) }.into_xml().unwrap();
    assert!(xml.contains("author=\"a\u{fffd}b\""));
}

fn refusal(body: &str) -> String {
    let xml = format!("<fmiModelDescription fmiVersion=\"2.0\" guid=\"g\">\n{body}\n</fmiModelDescription>");
    ModelDescription::from_xml(&xml).unwrap_err().to_string()
}

#[test]
fn refusals_name_the_line_and_the_cause() {
    let variables = |text: &str| refusal(&format!("<ModelVariables>\n{text}\n</ModelVariables>"));
    assert_eq!(
        variables("<ScalarVariable name='x' valueReference='1' initial='exakt'>\n<Real/></ScalarVariable>"),
        "modelDescription.xml:3: initial is \"exakt\", but must be one of exact, approx, calculated"
    );
    assert_eq!(
        variables("<ScalarVariable name='x'><Real/></ScalarVariable>"),
        "modelDescription.xml:3: <ScalarVariable> lacks the attribute `valueReference`"
    );
    assert!(variables("<ScalarVariable name='x' valueReference='1'/>").contains(":3: no <Real>"));
    assert!(refusal(&"<a>".repeat(100_000)).contains("nested more than 256 deep"));
}
