//! What `min`, `max`, `sum` and `avg` need to know of one field in one group.

use crate::execute::Computed;
use crate::literal::{Number, Scalar, Value};
use crate::plan::{Function, Measured};

#[derive(Debug, Clone, Default)]
pub(super) struct Statistics {
    pub count: usize,
    /// `None` with no numbers.
    pub sum: Option<Number>,
    pub min: Option<Value>,
    pub max: Option<Value>,
    /// The values that were left out.
    pub misfits: usize,
}

impl Statistics {
    pub(super) fn add(&mut self, value: &Value) {
        if let Value::Number(number) = value {
            self.sum = Some(self.sum.as_ref().map_or_else(|| number.clone(), |sum| sum.plus(number)));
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

    pub(super) fn add_times(&mut self, value: &Value, times: usize) {
        self.add(value);
        let more = times.saturating_sub(1);
        self.count += more;
        if let (Value::Number(number), Some(sum)) = (value, &mut self.sum) {
            let mut multiple = number.clone();
            for bit in 0..usize::BITS - more.leading_zeros() {
                if more >> bit & 1 == 1 {
                    *sum = sum.plus(&multiple);
                }
                multiple = multiple.plus(&multiple);
            }
        }
    }

    /// A result too big for a `Float` is left out, as such a value is.
    pub(super) fn computed(&self, function: Function, measured: &Measured<'_>) -> Computed {
        let (scalar, field) = (measured.leaf.scalar, &measured.name);
        let of_sum = |derive: &dyn Fn(&Number) -> Option<Number>, scalar| match self.sum.as_ref().map(derive) {
            Some(None) => (None, scalar, 1),
            number => (number.flatten().map(Value::Number), scalar, 0),
        };
        let (value, scalar, too_big) = match function {
            Function::Min => (self.min.clone(), scalar, 0),
            Function::Max => (self.max.clone(), scalar, 0),
            Function::Sum if scalar == Scalar::Float => of_sum(&|sum| Number::float(sum.to_f64()), scalar),
            Function::Sum => of_sum(&|sum| Some(sum.clone()), scalar.max(Scalar::Integer)),
            Function::Avg => of_sum(&|sum| sum.divided_by(self.count), Scalar::Float),
        };
        value.map_or(Computed::Null, |value| Computed::Value(value, scalar)).without(self.misfits + too_big, field)
    }
}
