//! Tables of typed values: what a CSV file holds, before it is text.

/// The contents of one cell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// The column does not apply to this row.
    Empty,
    /// Yes or no.
    Bool(bool),
    /// A whole number.
    Count(u64),
    /// A real number.
    Number(f64),
    /// A name or a sentence.
    Text(String),
}

impl Value {
    /// A number has every digit that is needed to read it back.
    pub(crate) fn text(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Bool(yes) => yes.to_string(),
            Self::Count(count) => count.to_string(),
            Self::Number(number) => format!("{number:?}"),
            Self::Text(text) => text.clone(),
        }
    }
}

impl From<Option<&toml::Value>> for Value {
    fn from(value: Option<&toml::Value>) -> Self {
        match value {
            Some(toml::Value::Boolean(yes)) => Self::Bool(*yes),
            Some(toml::Value::Integer(count)) => u64::try_from(*count).map_or(Self::Number(*count as f64), Self::Count),
            Some(toml::Value::Float(number)) => Self::Number(*number),
            Some(toml::Value::String(text)) => Self::Text(text.clone()),
            _ => Self::Empty,
        }
    }
}

/// The columns and rows of a CSV file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The names of the columns.
    pub columns: Vec<String>,
    /// Each row has a value for every column.
    pub rows: Vec<Vec<Value>>,
}

impl Table {
    pub(crate) fn header(&self) -> Vec<&str> {
        self.columns.iter().map(String::as_str).collect()
    }

    pub(crate) fn new<Row: IntoIterator<Item: Cell>>(columns: &[&str], rows: impl IntoIterator<Item = Row>) -> Self {
        let rows = rows.into_iter().map(|row| row.into_iter().map(|cell| cell.value()).collect()).collect();
        Self { columns: columns.iter().map(ToString::to_string).collect(), rows }
    }
}

/// Anything that can fill a cell. `None` leaves it empty.
pub trait Cell {
    /// What the cell holds.
    fn value(&self) -> Value;
}

macro_rules! cells {
    ($($kind:ty: $cell:ident => $value:expr;)*) => {$(
        impl Cell for $kind {
            fn value(&self) -> Value {
                let $cell = self;
                $value
            }
        }
    )*};
}

cells! {
    Value: value => value.clone();
    bool: yes => Value::Bool(*yes);
    u32: count => Value::Count((*count).into());
    u64: count => Value::Count(*count);
    usize: count => Value::Count(*count as u64);
    f64: number => Value::Number(*number);
    str: text => Value::Text(text.into());
    String: text => Value::Text(text.clone());
}

impl<T: Cell + ?Sized> Cell for &T {
    fn value(&self) -> Value {
        (**self).value()
    }
}

impl<T: Cell + ?Sized> Cell for Box<T> {
    fn value(&self) -> Value {
        (**self).value()
    }
}

impl<T: Cell> Cell for Option<T> {
    fn value(&self) -> Value {
        self.as_ref().map_or(Value::Empty, Cell::value)
    }
}
