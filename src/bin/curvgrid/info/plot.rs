//! Small plots as inline SVG.

use crate::text::short;

const WIDTH: f64 = 440.0;
const HEIGHT: f64 = 230.0;
/// The frame of the data: left, right, top and bottom.
const FRAME: [f64; 4] = [62.0, 410.0, 14.0, 196.0];

/// Text as the content of an element or an attribute.
pub fn escape(text: &str) -> String {
    text.chars().map(|c| if "<>&\"'".contains(c) { format!("&#{};", u32::from(c)) } else { c.to_string() }).collect()
}

fn figure(title: &str, body: &str) -> String {
    let title = escape(title);
    format!(
        "<figure><figcaption>{title}</figcaption><svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" aria-label=\"{title}\">{body}</svg></figure>\n"
    )
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>", escape(text))
}

fn bar([x, y, width, height]: [f64; 4], class: &str, hint: &str) -> String {
    format!(
        "<rect class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\"><title>{}</title></rect>",
        escape(hint)
    )
}

/// The least of 1, 2 or 5 times a power of ten that covers a span in so many steps.
fn round_step(span: f64, steps: f64) -> f64 {
    let power = 10_f64.powf((span / steps).log10().floor());
    [1.0, 2.0, 5.0].map(|factor| factor * power).into_iter().find(|step| steps * step >= span).unwrap_or(10.0 * power)
}

/// Round numbers on an axis whose equal parts have these ends, each with its share of the axis.
pub fn ticks(ends: &[f64]) -> Vec<(f64, String)> {
    let (Some(&low), Some(&high)) = (ends.first(), ends.last()) else { return vec![] };
    // Labels have four digits.
    if high - low <= 6e-3 * high.abs().max(low.abs()) || !(high - low).is_normal() {
        return vec![(0.5, short(low))];
    }
    let is_logarithmic =
        ends.len() > 2 && low > 0.0 && high > 20.0 * low && ends[2] - ends[1] > 1.01 * (ends[1] - ends[0]);
    let values: Vec<f64> = if is_logarithmic {
        let powers = low.log10().ceil() as i32..=high.log10().floor() as i32;
        powers.clone().step_by(powers.count().div_ceil(5)).map(|power| 10_f64.powi(power)).collect()
    } else {
        // With fewer steps, an axis may get only one number.
        let step = round_step(high - low, 6.0);
        ((low / step).ceil() as i64..=(high / step).floor() as i64).map(|count| count as f64 * step).collect()
    };
    let share = |value: f64| {
        let part = ends.partition_point(|&end| end <= value).clamp(1, ends.len() - 1) - 1;
        (part as f64 + (value - ends[part]) / (ends[part + 1] - ends[part])) / (ends.len() - 1) as f64
    };
    values.into_iter().map(|value| (share(value), short(value))).collect()
}

/// The grid lines up to a round number above `most`, that number, and the labels at their shares of the width.
fn axes(most: f64, labels: &[(f64, String)]) -> (String, f64) {
    let [left, right, top, bottom] = FRAME;
    let step = round_step(most.max(4.0), 4.0);
    let steps = (most / step).ceil().max(1.0);
    let line = |at: u8| {
        let y = bottom + (top - bottom) * f64::from(at) / steps;
        format!("<path class=\"grid\" d=\"M{left} {y:.1}H{right}\"/>")
            + &label(left - 6.0, y + 4.0, "end", &short(step * f64::from(at)))
    };
    let below = labels.iter().map(|(share, text)| label(left + (right - left) * share, bottom + 18.0, "middle", text));
    ((0..=steps as u8).map(line).chain(below).collect(), step * steps)
}

/// Upright bars, each with a value and the hint that hovering shows.
pub fn columns(title: &str, bars: &[(u64, String)], labels: &[(f64, String)]) -> String {
    let [left, right, top, bottom] = FRAME;
    let (mut body, most) = axes(bars.iter().map(|bar| bar.0).max().unwrap_or(0) as f64, labels);
    let pitch = (right - left) / bars.len() as f64;
    for (at, (value, hint)) in bars.iter().enumerate() {
        // One bad cell among a million must still show.
        let height = if *value > 0 { ((bottom - top) * *value as f64 / most).max(1.5) } else { 0.0 };
        let width = (0.88 * pitch).clamp(0.3, 60.0);
        body += &bar([left + pitch * (at as f64 + 0.5) - width / 2.0, bottom - height, width, height], "bar", hint);
    }
    figure(title, &body)
}

/// Named bars on their side, each dark up to its least value and light up to its greatest.
pub fn ranges(title: &str, rows: &[(&str, f64, f64)]) -> String {
    let (left, most, pitch) =
        (110.0, rows.iter().map(|row| row.2).fold(f64::MIN_POSITIVE, f64::max), (210.0 / rows.len() as f64).min(30.0));
    let row = |(at, &(name, least, greatest)): (usize, &(&str, f64, f64))| {
        let (y, length, hint) = (
            10.0 + pitch * at as f64,
            |value: f64| 260.0 * value / most,
            format!("{} to {}", short(least), short(greatest)),
        );
        label(left - 6.0, y + 0.55 * pitch, "end", name)
            + &bar([left, y, length(greatest), 0.8 * pitch], "light", &hint)
            + &bar([left, y, length(least), 0.8 * pitch], "bar", &hint)
            + &label(left + length(greatest) + 5.0, y + 0.55 * pitch, "start", &short(greatest))
    };
    figure(title, &rows.iter().enumerate().map(row).collect::<String>())
}

/// One line for each series of seconds and values.
pub fn lines(title: &str, series: &[Vec<[f64; 2]>]) -> String {
    let [left, right, top, bottom] = FRAME;
    let [end, most] =
        [0, 1].map(|axis| series.iter().flatten().map(|point| point[axis]).fold(f64::MIN_POSITIVE, f64::max));
    let (mut body, most) =
        axes(most, &ticks(&[0.0, end]).into_iter().map(|(share, time)| (share, time + " s")).collect::<Vec<_>>());
    for (rank, points) in series.iter().enumerate() {
        let point = |&[x, y]: &[f64; 2]| {
            format!("{:.1},{:.1} ", left + (right - left) * x / end, bottom + (top - bottom) * y / most)
        };
        body += &format!(
            "<polyline points=\"{}\"><title>rank {rank}</title></polyline>",
            points.iter().map(point).collect::<String>()
        );
    }
    figure(title, &body)
}
