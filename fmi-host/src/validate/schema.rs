//! What the XML schemas say of elements, their order and their attributes. The reader has checked the values' types.

use quick_xml::events::{BytesStart, Event};
use zelus_fmi_standard::description::Version;

use super::findings::{Clause, Validation};
use crate::text::{self, excerpt};

/// What an element may hold. Attributes are separated by spaces, with `!` before a required one. Children are in their
/// order, with `|` between those that may mix, and after each `?` (at most one), `*`, `+` or nothing (exactly one).
struct Rule {
    attributes: &'static [&'static str],
    children: &'static str,
}

const ROOT: &str = "!fmiVersion !modelName description author version copyright license generationTool generationDateAndTime variableNamingConvention";
const INTERFACE: &str = "!modelIdentifier needsExecutionTool canBeInstantiatedOnlyOncePerProcess";
const INTERFACE2: &str =
    "canNotUseMemoryManagementFunctions canGetAndSetFMUstate canSerializeFMUstate providesDirectionalDerivative";
const INTERFACE3: &str = "canGetAndSetFMUState canSerializeFMUState providesDirectionalDerivatives providesAdjointDerivatives providesPerElementDependencies";
const STEPS: &str = "canHandleVariableCommunicationStepSize maxOutputDerivativeOrder";
const STEPS3: &str = "fixedInternalStepSize recommendedIntermediateInputSmoothness providesIntermediateUpdate mightReturnEarlyFromDoStep \
    canReturnEarlyAfterIntermediateUpdate hasEventMode providesEvaluateDiscreteStates";
const NAMED: &str = "!name description";
const VARIABLE: &str = "!name description !valueReference causality variability canHandleMultipleSetPerTimeInstant";
const VARIABLE3: &str = "clocks declaredType initial intermediateUpdate previous";
const INTEGER: &str = "quantity min max";
const FLOAT: &str = "quantity min max unit displayUnit relativeQuantity nominal unbounded";
const BINARY: &str = "mimeType maxSize";
const CLOCK: &str = "!intervalVariability canBeDeactivated priority intervalDecimal shiftDecimal supportsFraction resolution intervalCounter shiftCounter";
const DEPENDENCIES: &str = "dependencies dependenciesKind";
/// Stands for children that are not checked here.
const ANY: &str = "any";

fn rule2(parent: &str, name: &str) -> Option<Rule> {
    let (attributes, children): (&[&str], _) = match (parent, name) {
        ("", _) => (
            &[ROOT, "!guid numberOfEventIndicators"],
            "ModelExchange? CoSimulation? UnitDefinitions? TypeDefinitions? LogCategories? DefaultExperiment? VendorAnnotations? ModelVariables ModelStructure",
        ),
        (_, "ModelExchange") => (&[INTERFACE, INTERFACE2, "completedIntegratorStepNotNeeded"], "SourceFiles?"),
        (_, "CoSimulation") => {
            (&[INTERFACE, INTERFACE2, STEPS, "canInterpolateInputs canRunAsynchronuously"], "SourceFiles?")
        }
        (_, "SourceFiles") => (&[], "File+"),
        (_, "File") => (&["!name"], ""),
        (_, "Unit") => (&["!name"], "BaseUnit? DisplayUnit*"),
        (_, "DisplayUnit") => (&["!name factor offset"], ""),
        (_, "TypeDefinitions") => (&[], "SimpleType+"),
        (_, "SimpleType") => (&[NAMED], "Real|Integer|Boolean|String|Enumeration"),
        ("SimpleType", "Real") => (&[FLOAT], ""),
        ("SimpleType", "Integer") => (&[INTEGER], ""),
        ("SimpleType", "Enumeration") => (&["quantity"], "Item+"),
        ("SimpleType", _) => (&[], ""),
        (_, "VendorAnnotations" | "Annotations") => (&[], "Tool+"),
        (_, "Tool") => (&["!name"], ANY),
        (_, "ModelVariables") => (&[], "ScalarVariable+"),
        (_, "ScalarVariable") => (&[VARIABLE, "initial"], "Real|Integer|Boolean|String|Enumeration Annotations?"),
        (_, "Real") => (&[FLOAT, "declaredType start derivative reinit"], ""),
        (_, "Integer") => (&[INTEGER, "declaredType start"], ""),
        (_, "Enumeration") => (&[INTEGER, "!declaredType start"], ""),
        (_, "Boolean" | "String") => (&["declaredType start"], ""),
        (_, "ModelStructure") => (&[], "Outputs? Derivatives? InitialUnknowns?"),
        ("ModelStructure", _) => (&[], "Unknown+"),
        (_, "Unknown") => (&["!index", DEPENDENCIES], ""),
        _ => return shared_rule(name, ""),
    };
    Some(Rule { attributes, children })
}

fn rule3(parent: &str, name: &str) -> Option<Rule> {
    const PLAIN: &str = "Annotations?";
    const ARRAY: &str = "Annotations? Dimension* Alias*";
    const TEXTS: &str = "Annotations? Dimension* Start* Alias*";
    let (attributes, children): (&[&str], _) = match (parent, name) {
        ("", _) => (
            &[ROOT, "!instantiationToken"],
            "ModelExchange? CoSimulation? ScheduledExecution? UnitDefinitions? TypeDefinitions? LogCategories? DefaultExperiment? ModelVariables ModelStructure Annotations?",
        ),
        (_, "ModelExchange") => {
            (&[INTERFACE, INTERFACE3, "needsCompletedIntegratorStep providesEvaluateDiscreteStates"], PLAIN)
        }
        (_, "CoSimulation") => (&[INTERFACE, INTERFACE3, STEPS, STEPS3], PLAIN),
        (_, "ScheduledExecution") => (&[INTERFACE, INTERFACE3], PLAIN),
        (_, "Unit") => (&["!name"], "BaseUnit? DisplayUnit* Annotations?"),
        (_, "DisplayUnit") => (&["!name factor offset inverse"], PLAIN),
        (_, "Annotations") => (&[], "Annotation+"),
        (_, "Annotation") => (&["!type"], ANY),
        // The reader has refused children of other names.
        (_, "TypeDefinitions" | "ModelVariables") => (&[], "+"),
        (_, "Float32Type" | "Float64Type") => (&[NAMED, FLOAT], PLAIN),
        (_, "BooleanType" | "StringType") => (&[NAMED], PLAIN),
        (_, "BinaryType") => (&[NAMED, BINARY], PLAIN),
        (_, "ClockType") => (&[NAMED, CLOCK], PLAIN),
        (_, "EnumerationType") => (&[NAMED, INTEGER], "Annotations? Item+"),
        ("TypeDefinitions", _) => (&[NAMED, INTEGER], PLAIN),
        (_, "Float32" | "Float64") => (&[VARIABLE, VARIABLE3, FLOAT, "start derivative reinit"], ARRAY),
        (_, "Boolean") => (&[VARIABLE, VARIABLE3, "start"], ARRAY),
        (_, "String") => (&[VARIABLE, VARIABLE3], TEXTS),
        (_, "Binary") => (&[VARIABLE, VARIABLE3, BINARY], TEXTS),
        (_, "Clock") => (&[VARIABLE, CLOCK, "clocks declaredType"], "Annotations? Alias*"),
        (_, "Enumeration") => (&[VARIABLE, VARIABLE3, INTEGER, "start !declaredType"], ARRAY),
        ("ModelVariables", _) => (&[VARIABLE, VARIABLE3, INTEGER, "start"], ARRAY),
        (_, "Dimension") => (&["start valueReference"], ""),
        (_, "Start") => (&["value"], ""),
        ("Float32" | "Float64", "Alias") => (&[NAMED, "displayUnit"], ""),
        (_, "Alias") => (&[NAMED], ""),
        (_, "ModelStructure") => {
            (&[], "Output* ContinuousStateDerivative* ClockedState* InitialUnknown* EventIndicator*")
        }
        ("ModelStructure", _) => (&["!valueReference", DEPENDENCIES], PLAIN),
        _ => return shared_rule(name, PLAIN),
    };
    Some(Rule { attributes, children })
}

fn shared_rule(name: &str, annotations: &'static str) -> Option<Rule> {
    let (attributes, children): (&[&str], _) = match name {
        "UnitDefinitions" => (&[], "Unit+"),
        "BaseUnit" => (&["kg m s A K mol cd rad factor offset"], ""),
        "Item" => (&[NAMED, "!value"], annotations),
        "LogCategories" => (&[], "Category+"),
        "Category" => (&[NAMED], annotations),
        "DefaultExperiment" => (&["startTime stopTime tolerance stepSize"], annotations),
        _ => return None,
    };
    Some(Rule { attributes, children })
}

struct Open {
    name: String,
    line: usize,
    /// Each place among the children, with how often it has been filled; `None` if the children are not checked.
    slots: Option<Vec<(&'static str, usize)>>,
}

fn slot_names(slot: &str) -> &str {
    slot.trim_end_matches(['?', '*', '+'])
}

impl Open {
    /// Counts a child. The error says why it may not stand here, and whether it has a rule all the same.
    fn admit(&mut self, child: &str) -> Result<(), (String, bool)> {
        let Some(slots) = &mut self.slots else { return Ok(()) };
        let fits = |slot: &str| slot == "+" || slot_names(slot).split('|').any(|name| name == child);
        let Some(index) = slots.iter().position(|(slot, _)| fits(slot)) else {
            let hint = text::suggestion(child, slots.iter().flat_map(|(slot, _)| slot_names(slot).split('|')));
            return Err((format!("<{}> is not allowed in <{}>{hint}", excerpt(child), self.name), false));
        };
        slots[index].1 += 1;
        match slots[index + 1..].iter().find(|(_, filled)| *filled > 0) {
            Some((later, _)) => Err((format!("<{child}> must come before <{}>", slot_names(later)), true)),
            None if slots[index].1 > 1 && !slots[index].0.ends_with(['*', '+']) => {
                Err((format!("<{child}> is one too many in <{}>", self.name), true))
            }
            None => Ok(()),
        }
    }

    fn lacks(&self) -> impl Iterator<Item = String> {
        let empty = self.slots.iter().flatten().filter(|(slot, filled)| *filled == 0 && !slot.ends_with(['?', '*']));
        empty.map(|(slot, _)| match slot_names(slot) {
            "" => format!("<{}> may not be empty", self.name),
            child => format!("<{}> lacks <{child}>", self.name),
        })
    }
}

pub(super) fn check(bytes: &[u8], xml: &str, validation: &mut Validation) {
    let encoding = text::declared_encoding(bytes)
        .filter(|&declared| declared != encoding_rs::UTF_8)
        .unwrap_or(text::encoding(bytes));
    if encoding != encoding_rs::UTF_8 {
        validation.error(Clause::Schema, "modelDescription.xml is not encoded in UTF-8, or does not say so");
    } else if !xml.starts_with("<?xml") {
        validation.warning(Clause::Schema, "modelDescription.xml does not begin with an XML declaration");
    }
    let version = validation.version;
    let mut report = |line: usize, message: String| {
        validation.error(Clause::Schema, format!("modelDescription.xml:{line}: {message}"))
    };
    let mut reader = quick_xml::Reader::from_str(xml);
    let mut open: Vec<Open> = Vec::new();
    let (mut line, mut counted) = (1, 0);
    loop {
        let offset = reader.buffer_position() as usize;
        line += xml.as_bytes()[counted..offset].iter().filter(|&&byte| byte == b'\n').count();
        counted = offset;
        let event = reader.read_event().unwrap_or(Event::Eof);
        if let Event::Start(element) | Event::Empty(element) = &event {
            let name = element.name().as_ref().to_owned();
            let mut has_rule = open.last().is_none_or(|parent| parent.slots.is_some());
            if let Some(Err((message, is_known))) = open.last_mut().map(|parent| parent.admit(&name)) {
                report(line, message);
                has_rule = is_known;
            }
            let parent = open.last().map_or("", |parent| &parent.name);
            let rule =
                if version == Version::Fmi2 { rule2(parent, &name) } else { rule3(parent, &name) }.filter(|_| has_rule);
            rule.iter()
                .flat_map(|rule| attribute_faults(element, rule, version))
                .for_each(|fault| report(line, format!("<{name}> {fault}")));
            let slots = rule
                .filter(|rule| rule.children != ANY)
                .map(|rule| rule.children.split_whitespace().map(|slot| (slot, 0)).collect());
            open.push(Open { name, line, slots });
        }
        match event {
            Event::End(_) | Event::Empty(_) => {
                open.pop().iter().for_each(|closed| closed.lacks().for_each(|fault| report(closed.line, fault)))
            }
            Event::Eof => return,
            _ => {}
        }
    }
}

fn attribute_faults(element: &BytesStart, rule: &Rule, version: Version) -> Vec<String> {
    let listed = || rule.attributes.iter().flat_map(|list| list.split_ascii_whitespace());
    let allowed = || listed().map(|name| name.trim_start_matches('!'));
    let (mut faults, mut present) = (Vec::new(), Vec::new());
    for attribute in element.attributes().flatten() {
        let (name, value) = (attribute.key.into_inner(), &*attribute.value);
        present.push(name);
        if !name.contains(':') && name != "xmlns" && !allowed().any(|known| known == name) {
            faults.push(format!("may not have the attribute `{}`{}", excerpt(name), text::suggestion(name, allowed())));
        } else if name == "fmiVersion" && version == Version::Fmi2 && value != "2.0" {
            faults.push(format!("has fmiVersion=\"{}\", which must be 2.0", excerpt(value)));
        } else if name == "generationDateAndTime" && !is_date_and_time(value) {
            faults.push(format!(
                "has generationDateAndTime=\"{}\", which is not of the form 2030-01-31T12:00:00Z",
                excerpt(value)
            ));
        }
    }
    let required = listed().filter_map(|name| name.strip_prefix('!'));
    faults.extend(required.filter(|name| !present.contains(name)).map(|name| format!("lacks the attribute `{name}`")));
    faults
}

fn is_date_and_time(text: &str) -> bool {
    let shape: String = text.trim().chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    let Some(rest) = shape.strip_prefix("0000-00-00T00:00:00") else { return false };
    let zone = rest.strip_prefix(".0").map_or(rest, |fraction| fraction.trim_start_matches('0'));
    ["", "Z", "+00:00", "-00:00"].contains(&zone)
}
