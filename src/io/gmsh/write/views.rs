//! The sections that hold fields. Each has one step of one field.

use super::Encoder;
use crate::grid::mesh::Kind;
use crate::grid::{FieldLocation, FieldStep};
use crate::io::gmsh::element_types::ElementType;
use crate::io::gmsh::format::view_section;
use crate::io::gmsh::scheme::{self, Basis};

pub(crate) struct View<'a> {
    pub name: &'a str,
    pub location: FieldLocation,
    pub components: usize,
    pub step: FieldStep,
    /// Whether it refers to the interpolation scheme with its own name.
    pub has_scheme: bool,
}

impl Encoder {
    /// The Lagrange bases of these complete kinds, which differ in shape.
    pub(crate) fn scheme(&mut self, name: &str, kinds: &[Kind]) {
        self.line(&format!("$InterpolationScheme\n\"{name}\"\n{}", kinds.len()));
        for &kind in kinds {
            let Basis { coefficients, exponents, .. } = Basis::lagrange(kind);
            self.line(&format!("{}\n2\n{size} {size}", scheme::number_of(kind.shape), size = exponents.len()));
            self.as_text(|encoder| {
                for row in coefficients.chunks(exponents.len()) {
                    encoder.floats(row);
                    encoder.end_record();
                }
            });
            self.line(&format!("{} 3", exponents.len()));
            exponents.iter().for_each(|[i, j, k]| self.line(&format!("{i} {j} {k}")));
        }
        self.line("$EndInterpolationScheme");
    }

    pub(crate) fn begin_view(&mut self, view: &View<'_>, rows: u64) {
        let View { name, location, components, step: FieldStep { number, time }, has_scheme } = *view;
        let strings = 1 + usize::from(has_scheme);
        self.line(&format!("${}\n{strings}", view_section(location)));
        (0..strings).for_each(|_| self.line(&format!("\"{name}\"")));
        self.line(&format!("1\n{time:?}\n3\n{number}\n{components}\n{rows}"));
    }

    /// With a `kind`, the values are those of its nodes in lattice order.
    #[inline]
    pub(crate) fn row(&mut self, tag: u64, kind: Option<Kind>, values: &[f64]) {
        self.short_tag(tag);
        if let Some(kind) = kind {
            let places = &ElementType::of(kind).expect("the kinds are checked").places;
            let components = values.len() / places.len();
            self.int(places.len() as i32);
            places.iter().for_each(|place| self.floats(&values[place * components..][..components]));
        } else {
            self.floats(values);
        }
        self.end_record();
    }

    pub(crate) fn end_view(&mut self, view: &View<'_>) {
        self.end_section(view_section(view.location));
    }
}
