//! The choices in reading a mesh.

/// The choices for [`read_with`](super::read_with) and its [distributed twin](crate::dist::read_with).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) allows_repeated_corners: bool,
    pub(crate) lists_fields: bool,
    reads_all_fields: bool,
    field_names: Vec<String>,
}

impl ReadOptions {
    /// The choices of [`read`](super::read()).
    pub fn new() -> Self {
        Self::default()
    }

    /// As [`MeshBuilder::allow_repeated_corners`](crate::grid::MeshBuilder::allow_repeated_corners).
    pub fn allow_repeated_corners(mut self) -> Self {
        self.allows_repeated_corners = true;
        self
    }

    /// Reads the values of all fields. By default, no field is looked at.
    pub fn fields(mut self) -> Self {
        self.reads_all_fields = true;
        self.list_fields()
    }

    /// Reads the values of the field with this name, and only lists the others. Call it once for each field to read.
    ///
    /// A damaged view of a Gmsh file is an error if it is named here. Else it is left out with a warning.
    pub fn field(mut self, name: impl Into<String>) -> Self {
        self.field_names.push(name.into());
        self.list_fields()
    }

    /// Finds out which [fields](crate::Mesh::fields) there are, without reading their values.
    pub fn list_fields(mut self) -> Self {
        self.lists_fields = true;
        self
    }

    /// What all ranks must agree on.
    pub(crate) fn choice_of_fields(&self) -> impl std::hash::Hash {
        (self.lists_fields, self.reads_all_fields, &self.field_names)
    }

    /// Whether the values of a field are wanted.
    pub(crate) fn reads_field(&self, name: &str) -> bool {
        self.reads_all_fields || self.names_field(name)
    }

    /// Whether a field is asked for by its name.
    pub(crate) fn names_field(&self, name: &str) -> bool {
        self.field_names.iter().any(|wanted| wanted == name)
    }
}
