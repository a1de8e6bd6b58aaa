//! Turns the placeholders of a tree into its types, and adds the global to the program.

use super::names::Space;
use super::store::{MAX_TYPE_DEPTH, MAX_TYPE_PARTS, Store, Ty};
use super::visit::{Visitor, Walk};
use super::{Scheme, Typer, definitions};
use crate::diagnostic::{Class, Diagnostic};
use crate::syntax::tree::Name;
use crate::typed::{Expr, Global, GlobalBody, Size, Type};

struct Finisher<'a>(&'a mut Store);

impl Visitor for Finisher<'_> {
    fn ty(&mut self, ty: &mut Type) {
        *ty = self.0.export(Ty::behind(ty));
    }

    fn size(&mut self, size: &mut Size) {
        *size = self.0.export_size(Ty::behind_size(size));
    }
}

impl Typer<'_> {
    /// For use in a size, with its types as far as they are known.
    pub(super) fn finished_copy(&mut self, expr: &Expr) -> Expr {
        let mut copy = expr.clone();
        copy.walk(&mut Finisher(self.store()));
        copy
    }

    pub(super) fn finish(mut self, name: &Name, ty: Ty, type_parameters: u32, mut body: GlobalBody, has_effect: bool) {
        let mut locals = std::mem::take(&mut self.locals);
        let mut finisher = Finisher(self.store());
        body.walk(&mut finisher);
        locals.iter_mut().for_each(|local| finisher.ty(&mut local.ty));
        let exported = self.store().export(ty);
        self.check_type_limits(name);

        // A variable that is defined twice or not at all does not spoil the type that users of the global see.
        let ty = if self.failed { Ty::ERROR } else { ty };
        if self.failed {
            body = GlobalBody::External;
        } else {
            let faults = definitions::check(&self.environment.program, &locals, &mut body, &self.later);
            faults.into_iter().for_each(|fault| self.report(fault));
        }
        if name.text != "_" {
            self.export_name(Space::Value, name, self.environment.program.globals.len(), 0);
        }
        let module = self.environment.current_module();
        let (name, span) = (name.text.clone(), name.span);
        self.environment.program.globals.push(Global {
            name,
            module,
            span,
            type_parameters,
            ty: exported,
            locals,
            body,
        });
        self.environment.schemes.push(Scheme { ty, has_effect, asserts_argument: self.asserts_argument });
    }

    pub(super) fn check_type_limits(&mut self, name: &Name) {
        if self.store().is_exhausted() {
            self.failed = true;
            let error =
                Diagnostic::error(Class::Limit, name.span, format!("the types in `{}` are too large", name.text));
            self.environment.report(error.help(format!(
                "written out, a type may have {MAX_TYPE_PARTS} parts and {MAX_TYPE_DEPTH} levels, and all of them together \
                 must stay in proportion to the source; an array or a record is a single part"
            )));
        }
    }
}
