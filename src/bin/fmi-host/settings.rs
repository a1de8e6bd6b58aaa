//! From the command line's flags to the library's settings.

use zelus_fmi_host::{InterfaceType, Settings, Solver, Tolerances};

use crate::cli;

pub fn of_method(method: &cli::Method) -> Settings {
    Settings {
        interface: method.interface_type.map(|interface| match interface {
            cli::InterfaceType::Me => InterfaceType::ModelExchange,
            cli::InterfaceType::Cs => InterfaceType::CoSimulation,
        }),
        solver: method.solver.map(|solver| match solver {
            cli::Solver::Auto => Solver::Auto,
            cli::Solver::Ode23 => Solver::Ode23,
            cli::Solver::Ode45 => Solver::Ode45,
            cli::Solver::Ode853 => Solver::Ode853,
            cli::Solver::Stiff => Solver::Stiff,
            cli::Solver::Euler => Solver::Euler,
            cli::Solver::Cvode => Solver::Cvode,
        }),
        fixed_step_size: method.fixed_step_size,
        sundials: method.sundials.clone().or_else(|| std::env::var_os("FMI_HOST_SUNDIALS").map(Into::into)),
        event_mode_used: method.event_mode_used,
        early_return_allowed: method.early_return_allowed,
        intermediate_update: method.intermediate_update,
        set_input_derivatives: method.set_input_derivatives,
        ..Default::default()
    }
}

pub fn of_experiment(experiment: &cli::Experiment, method: &cli::Method) -> Settings {
    Settings {
        start_time: experiment.start_time,
        stop_time: experiment.stop_time,
        set_stop_time: experiment.set_stop_time,
        tolerance: experiment.tolerance,
        set_tolerance: experiment.set_tolerance,
        output_interval: experiment.output_interval,
        start_values: experiment.start_value.clone(),
        output_variables: experiment.output_variable.clone(),
        input_file: experiment.input_file.clone(),
        ..of_method(method)
    }
}

pub fn of_tube(tube: &cli::Tube) -> Tolerances {
    Tolerances { absolute: tube.abs_tol, relative: tube.rel_tol, time: tube.time_tol, like_fmpy: tube.like_fmpy }
}
