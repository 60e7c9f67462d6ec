//! What `min`, `max`, `sum` and `avg` need to know of one field in one group.

use crate::execute::Computed;
use crate::model::{Number, Scalar, Value};
use crate::plan::Function;

#[derive(Debug, Clone, Default)]
pub(super) struct Statistics {
    pub count: usize,
    /// `None` with no numbers, and once floats have overflowed.
    pub sum: Option<Number>,
    pub min: Option<Value>,
    pub max: Option<Value>,
    /// The values that were left out.
    pub misfits: usize,
}

impl Statistics {
    pub(super) fn add(&mut self, value: &Value) {
        if let Value::Number(number) = value {
            self.sum =
                if self.count == 0 { Some(number.clone()) } else { self.sum.as_ref().and_then(|sum| sum.plus(number)) };
        }
        self.count += 1;
        // Of two spellings of one moment, the lesser stands, whichever comes first.
        let is_plainer =
            |known: &Value| matches!(value, Value::Seconds(..)) && value == known && value.text() < known.text();
        if self.min.as_ref().is_none_or(|min| value < min || is_plainer(min)) {
            self.min = Some(value.clone());
        }
        if self.max.as_ref().is_none_or(|max| value > max || is_plainer(max)) {
            self.max = Some(value.clone());
        }
    }

    /// `scalar` is the field's.
    pub(super) fn computed(&self, function: Function, scalar: Scalar) -> Computed {
        let (value, scalar) = match function {
            Function::Min => (self.min.clone(), scalar),
            Function::Max => (self.max.clone(), scalar),
            Function::Sum => (self.sum.clone().map(Value::Number), scalar.max(Scalar::Integer)),
            Function::Avg => {
                let mean = self.sum.as_ref().and_then(|sum| Number::float(sum.to_f64() / self.count as f64));
                (mean.map(Value::Number), Scalar::Float)
            }
        };
        value.map_or(Computed::Null, |value| Computed::Value(value, scalar))
    }
}
