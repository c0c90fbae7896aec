//! Axes: their ranges, and ticks that leave room for their labels.

/// The width of text per character and pixel of font size, on the generous side for a sans-serif.
const CHARACTER_WIDTH: f64 = 0.58;

pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    text.chars().count() as f64 * CHARACTER_WIDTH * size
}

/// One axis of a panel. Its range follows the data unless it is set.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Axis {
    pub(crate) label: String,
    pub(crate) is_bare: bool,
    is_log: bool,
    limits: [Option<f64>; 2],
    categories: Vec<String>,
}

impl Axis {
    /// A linear axis. The label should give the unit.
    pub fn linear(label: &str) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    /// A logarithmic axis, which leaves out what is not positive.
    pub fn log(label: &str) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }

    /// Names at 0, 1, 2, …, from the top or the left.
    pub fn categories(names: impl IntoIterator<Item = String>) -> Self {
        Self { categories: names.into_iter().collect(), ..Self::default() }
    }

    /// Sets the label.
    pub fn label(self, label: &str) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Sets both ends.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { limits: [Some(low), Some(high)], ..self }
    }

    /// Sets the lower end.
    pub fn starting_at(self, low: f64) -> Self {
        Self { limits: [Some(low), None], ..self }
    }

    pub(crate) fn bare(self) -> Self {
        Self { is_bare: true, ..self }
    }

    fn transform(&self, value: f64) -> f64 {
        if self.is_log { libm::log10(value) } else { value }
    }

    /// The transformed ends that hold `values` with a margin of `padding` times their span.
    fn span(&self, values: impl Iterator<Item = f64>, padding: f64) -> [f64; 2] {
        if !self.categories.is_empty() {
            return [-0.6, self.categories.len() as f64 - 0.4];
        }
        let limits =
            self.limits.map(|limit| limit.map(|limit| self.transform(limit)).filter(|limit| limit.is_finite()));
        let values = values.map(|value| self.transform(value)).filter(|value| value.is_finite());
        let [low, high] = values
            .fold(None, |ends: Option<[f64; 2]>, v| Some(ends.map_or([v, v], |[low, high]| [low.min(v), high.max(v)])))
            .unwrap_or([0.0, 1.0]);
        // Twelve decades are as many as can be read.
        let [low, high] =
            [limits[0].unwrap_or(if self.is_log { low.max(high - 12.0) } else { low }), limits[1].unwrap_or(high)];
        let margin = if high - low > 1e-9 * high.abs() {
            padding * (high - low)
        } else if self.is_log || high == 0.0 {
            0.5
        } else {
            0.1 * high.abs()
        };
        [limits[0].unwrap_or(low - margin), limits[1].filter(|limit| *limit > low).unwrap_or(high.max(low) + margin)]
    }

    /// The edges of `bins` bins that look equal on this axis and hold `values`.
    pub fn bin_edges(&self, values: impl Iterator<Item = f64>, bins: usize) -> Vec<f64> {
        let [low, high] = self.span(values, 1e-6);
        (0..=bins)
            .map(|edge| low + (high - low) * edge as f64 / bins as f64)
            .map(|edge| if self.is_log { libm::pow(10.0, edge) } else { edge })
            .collect()
    }

    /// Lays the axis from pixel `start` to `end`.
    pub(crate) fn scale(&self, values: impl Iterator<Item = f64>, padded: bool, [start, end]: [f64; 2]) -> Scale<'_> {
        let from_top = !self.categories.is_empty() && start > end;
        Scale {
            axis: self,
            span: self.span(values, if padded { 0.04 } else { 0.0 }),
            pixels: if from_top { [end, start] } else { [start, end] },
        }
    }
}

pub(crate) struct Scale<'a> {
    axis: &'a Axis,
    span: [f64; 2],
    pixels: [f64; 2],
}

impl Scale<'_> {
    /// Finite for every value but NaN; what lies far outside is clipped away later.
    pub(crate) fn pixel(&self, value: f64) -> f64 {
        let transformed = self.axis.transform(if self.axis.is_log && value < 0.0 { 0.0 } else { value });
        let fraction = ((transformed - self.span[0]) / (self.span[1] - self.span[0])).clamp(-30.0, 30.0);
        self.pixels[0] + fraction * (self.pixels[1] - self.pixels[0])
    }

    /// The finest round ticks whose labels, each `extent` pixels long, stay apart.
    pub(crate) fn ticks(&self, extent: impl Fn(&str) -> f64) -> Vec<(f64, String)> {
        let [low, high] = self.span;
        let axis = self.axis;
        if !axis.categories.is_empty() {
            return axis
                .categories
                .iter()
                .enumerate()
                .map(|(index, name)| (self.pixel(index as f64), name.clone()))
                .collect();
        }
        let fits = |ticks: &Vec<(f64, String)>| {
            ticks.len() <= 9
                && ticks
                    .windows(2)
                    .all(|pair| (pair[1].0 - pair[0].0).abs() >= 0.5 * (extent(&pair[0].1) + extent(&pair[1].1)) + 10.0)
        };
        let inside = |(value, _): &(f64, String)| {
            (low - 1e-9 * (high - low)..=high + 1e-9 * (high - low)).contains(&axis.transform(*value))
        };
        let place = |ticks: Vec<(f64, String)>| {
            ticks.into_iter().filter(inside).map(|(value, label)| (self.pixel(value), label)).collect::<Vec<_>>()
        };
        if axis.is_log && high - low > 0.7 {
            let plain = low > -3.5 && high < 4.5;
            let choices = [(&[1, 2, 5][..], 1), (&[1, 3], 1)]
                .into_iter()
                .filter(|_| plain || high - low < 2.0)
                .chain([1, 2, 3, 5, 10, 50].map(|stride| (&[1][..], stride)));
            let mut choices = choices.map(|(digits, stride)| {
                let powers = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
                place(
                    powers
                        .flat_map(|power| {
                            digits.iter().map(move |&digit| {
                                (f64::from(digit) * 10f64.powi(power), label(digit.into(), power, plain))
                            })
                        })
                        .collect(),
                )
            });
            return choices.find(fits).unwrap_or_default();
        }
        let [low, high] = if axis.is_log { [low, high].map(|end| libm::pow(10.0, end)) } else { [low, high] };
        let first_power = libm::log10((high - low) / 10.0).floor().clamp(-300.0, 300.0) as i32;
        let mut choices = (first_power..first_power + 3).flat_map(|power| [1, 2, 5].map(|digit| (digit, power))).map(
            |(digit, power)| {
                let step = digit as f64 * 10f64.powi(power);
                let multiples = ((low / step).floor() as i64..=(high / step).ceil() as i64).take(200);
                place(
                    multiples
                        .map(|multiple| {
                            (
                                multiple as f64 * step,
                                label(multiple.saturating_mul(digit), power, (-4..5).contains(&power)),
                            )
                        })
                        .collect(),
                )
            },
        );
        choices.find(fits).unwrap_or_default()
    }
}

/// `digits × 10^power`, in decimals or with a raised exponent.
fn label(digits: i64, power: i32, plain: bool) -> String {
    let raised: String = power
        .to_string()
        .chars()
        .map(|c| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻'))
        .collect();
    let text = match digits {
        0 => "0".into(),
        _ if plain => format!("{:.*}", (-power).max(0) as usize, digits as f64 * 10f64.powi(power)),
        1 => format!("10{raised}"),
        _ => format!("{digits}×10{raised}"),
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, values: &[f64]) -> String {
        let ticks = axis.scale(values.iter().copied(), false, [0.0, 300.0]).ticks(|text| text_width(text, 12.0));
        ticks.into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_for_wide_narrow_and_empty_ranges() {
        assert_eq!(labels(&Axis::linear(""), &[-0.21, 0.65]), "−0.2 0 0.2 0.4 0.6");
        assert_eq!(labels(&Axis::log(""), &[0.0, 2.0, 120.0]), "2 5 10 20 50 100");
        assert_eq!(labels(&Axis::log(""), &[1e-6, 1e-2]), "10⁻⁶ 10⁻⁵ 10⁻⁴ 10⁻³ 10⁻²");
        for values in [&[][..], &[0.0], &[5.0, 5.0], &[f64::NAN], &[1e-300, 1e300]] {
            assert!(
                !labels(&Axis::linear("").starting_at(0.0), values).is_empty()
                    && !labels(&Axis::log(""), values).is_empty(),
                "{values:?}"
            );
        }
    }
}
