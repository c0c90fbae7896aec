//! Lays a figure out and writes it as SVG.

use std::fmt::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use svg::node::element::{ClipPath, Group, Image, Path, Rectangle, Text, Title};
use svg::{Document, Node};

use crate::axis::{Axis, Scale, text_width};
use crate::figure::{Figure, Panel};
use crate::layer::{Layer, Shades, Shape};

const FONT: f64 = 12.0;
const LINE_HEIGHT: f64 = 17.0;
/// The room that a legend's sample takes before its label.
const SAMPLE: f64 = 24.0;
const BAR_WIDTH: f64 = 10.0;

/// Left, top, width, height.
type Frame = [f64; 4];

fn round(value: f64) -> f64 {
    (value * 10.0).round() / 10.0
}

/// XML cannot hold control characters, even escaped.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || ('\u{fffe}'..='\u{ffff}').contains(&c), " ")
}

fn text(content: &str, x: f64, y: f64, anchor: &str) -> Text {
    Text::new(printable(content)).set("x", round(x)).set("y", round(y)).set("text-anchor", anchor)
}

fn upright(content: &str, x: f64, y: f64) -> Text {
    text(content, 0.0, 0.0, "middle").set("transform", format!("translate({} {}) rotate(-90)", round(x), round(y)))
}

fn rectangle([x, y, width, height]: Frame) -> Rectangle {
    Rectangle::new().set("x", round(x)).set("y", round(y)).set("width", width).set("height", height)
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| text_width(label, FONT)).fold(0.0, f64::max)
}

/// Draws paths in pixels in a layer's style.
fn styled(layer: &Layer, paths: impl Iterator<Item = impl Iterator<Item = (f64, f64)>>) -> Path {
    let mut data = String::new();
    for path in paths {
        for (index, (x, y)) in path.filter(|(x, y)| !x.is_nan() && !y.is_nan()).enumerate() {
            let x = round(x);
            let y = round(y);
            let _ = match layer.shape {
                Shape::Points(_) => write!(data, "M{x} {y}h0"),
                Shape::Rings(_) => write!(data, "M{} {y}a7 7 0 1 0 14 0a7 7 0 1 0 -14 0", round(x - 7.0)),
                _ => write!(data, "{}{x} {y}", if index == 0 { 'M' } else { 'L' }),
            };
        }
    }
    let path = Path::new().set("d", data).set("opacity", if layer.is_faint { 0.45 } else { 1.0 });
    let width = match (&layer.shape, layer.is_faint) {
        (Shape::Areas(_), _) => return path.set("fill", layer.colour),
        (Shape::Points(_), faint) => {
            if faint {
                2.2
            } else {
                5.0
            }
        }
        (_, faint) => {
            if faint {
                0.9
            } else {
                1.5
            }
        }
    };
    let path =
        path.set("fill", "none").set("stroke", layer.colour).set("stroke-width", width).set("stroke-linejoin", "round");
    if layer.is_dashed {
        path.set("stroke-dasharray", "5 3").set("stroke-width", 1.2)
    } else {
        path.set("stroke-linecap", "round")
    }
}

/// Shades from 0 to 1, row by row from the bottom, as an embedded PNG.
fn raster(shades: Shades, columns: usize, levels: &[f64], [x, y, width, height]: Frame) -> Image {
    let colour = |level: f64| {
        if shades == Shades::Rising {
            colorous::VIRIDIS.eval_continuous(level)
        } else {
            colorous::RED_BLUE.eval_continuous(1.0 - level)
        }
    };
    let pixels: Vec<u8> =
        levels.chunks(columns).rev().flatten().map(|level| (level.clamp(0.0, 1.0) * 255.0).round() as u8).collect();
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, (levels.len() / columns) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette((0..=255).flat_map(|index| colour(f64::from(index) / 255.0).as_array()).collect::<Vec<_>>());
    // Writing to memory fails only for an empty grid, which then shows nothing.
    drop(encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)));
    let image =
        Image::new().set("x", round(x)).set("y", round(y)).set("width", round(width)).set("height", round(height));
    image
        .set("preserveAspectRatio", "none")
        .set("xlink:href", format!("data:image/png;base64,{}", BASE64_STANDARD.encode(bytes)))
}

fn bar_scale<'a>(bar: &'a Axis, values: &[f64], shades: Shades, pixels: [f64; 2]) -> Scale<'a> {
    bar.scale(
        values.iter().flat_map(|&value| [value, if shades == Shades::Signed { -value } else { value }]),
        false,
        pixels,
    )
}

impl Panel {
    fn scales(&self, [left, top, width, height]: Frame) -> [Scale<'_>; 2] {
        let points = || self.layers.iter().flat_map(Layer::extent);
        let padded = self.bar_ticks(1.0).is_none();
        [
            self.x.scale(points().map(|point| point.0), padded, [left, left + width]),
            self.y.scale(points().map(|point| point.1), padded, [top + height, top]),
        ]
    }

    fn bar_ticks(&self, height: f64) -> Option<Vec<(f64, String)>> {
        self.layers.iter().find_map(|layer| match &layer.shape {
            Shape::Image { grid, shades, bar } => {
                Some(bar_scale(bar, &grid.values, *shades, [height, 0.0]).ticks(|_| 1.5 * FONT))
            }
            _ => None,
        })
    }

    /// Each entry of the legend with its offset and its line.
    fn legend(&self, width: f64) -> Vec<(&Layer, f64, f64)> {
        let mut x = 0.0;
        let mut line = 0.0;
        let entries =
            self.layers.iter().filter(|layer| !layer.label.is_empty() && layer.extent().next().is_some()).map(
                |layer| {
                    let length = SAMPLE + text_width(&layer.label, FONT);
                    if x > 0.0 && x + length > width {
                        x = 0.0;
                        line += 1.0;
                    }
                    x += length + 6.0;
                    (layer, x - length - 6.0, line)
                },
            );
        entries.collect()
    }

    /// The room needed to the left, above, to the right and below.
    fn margins(&self, [width, height]: [f64; 2]) -> [f64; 4] {
        let [_, y] = self.scales([0.0, 0.0, width, height]);
        let lines = self.legend(width).last().map_or(0.0, |entry| entry.2 + 1.0) + f64::from(!self.title.is_empty());
        [
            if self.y.is_bare {
                4.0
            } else {
                widest(&y.ticks(|_| 1.5 * FONT)) + 10.0 + LINE_HEIGHT * f64::from(!self.y.label.is_empty())
            },
            lines * LINE_HEIGHT + 8.0,
            self.bar_ticks(height).map_or(18.0, |ticks| BAR_WIDTH + widest(&ticks) + 24.0 + LINE_HEIGHT),
            if self.x.is_bare { 0.0 } else { 2.0 * LINE_HEIGHT + 10.0 },
        ]
    }

    fn draw(&self, id: usize, frame @ [left, top, width, height]: Frame) -> Group {
        let [x, y] = self.scales(frame);
        let right = left + width;
        let bottom = top + height;
        let mut group = Group::new().add(ClipPath::new().set("id", format!("panel{id}")).add(rectangle(frame)));
        let mut data = Group::new().set("clip-path", format!("url(#panel{id})"));
        let place = |point: &(f64, f64)| (x.pixel(point.0), y.pixel(point.1));
        for layer in &self.layers {
            match &layer.shape {
                Shape::Lines(paths) | Shape::Areas(paths) => {
                    data.append(styled(layer, paths.iter().map(|path| path.iter().map(place))))
                }
                Shape::Points(points) | Shape::Rings(points) => {
                    data.append(styled(layer, [points.iter().map(place)].into_iter()))
                }
                Shape::Image { grid, shades, bar } => {
                    let level = bar_scale(bar, &grid.values, *shades, [0.0, 1.0]);
                    let ends = layer.extent().map(|point| place(&point)).collect::<Vec<_>>();
                    let [(x0, y0), (x1, y1)] = ends[..] else { continue };
                    // The grid gives the centres of the pixels.
                    let [dx, dy] = [(x1 - x0, &grid.xs), (y0 - y1, &grid.ys)]
                        .map(|(span, nodes)| span / (nodes.len().max(2) - 1) as f64);
                    let levels: Vec<_> = grid.values.iter().map(|value| level.pixel(*value)).collect();
                    data.append(raster(
                        *shades,
                        grid.xs.len(),
                        &levels,
                        [x0 - 0.5 * dx, y1 - 0.5 * dy, x1 - x0 + dx, y0 - y1 + dy],
                    ));
                    group.append(raster(
                        *shades,
                        1,
                        &(0..64).map(|step| f64::from(step) / 63.0).collect::<Vec<_>>(),
                        [right + 8.0, top, BAR_WIDTH, height],
                    ));
                    let ticks = self.bar_ticks(height).unwrap_or_default();
                    ticks.iter().for_each(|(offset, label)| {
                        group.append(text(label, right + BAR_WIDTH + 12.0, top + offset + 4.0, "start"))
                    });
                    group.append(upright(
                        &bar.label,
                        right + BAR_WIDTH + widest(&ticks) + 12.0 + FONT,
                        top + 0.5 * height,
                    ));
                }
            }
        }
        group.append(data);
        if self.layers.iter().all(|layer| layer.extent().next().is_none()) {
            group.append(text("none", left + 0.5 * width, top + 0.5 * height, "middle").set("fill", "#666666"));
        }

        let x_ticks = x.ticks(|label| text_width(label, FONT));
        let y_ticks = y.ticks(|_| 1.5 * FONT);
        let mut marks = String::new();
        for (pixel, label) in &x_ticks {
            let _ = write!(marks, "M{} {}v4", round(*pixel), round(bottom));
            if !self.x.is_bare {
                group.append(text(label, *pixel, bottom + LINE_HEIGHT, "middle"));
            }
        }
        for (pixel, label) in y_ticks.iter().filter(|_| !self.y.is_bare) {
            let _ = write!(marks, "M{} {}h-4", round(left), round(*pixel));
            group.append(text(label, left - 6.0, pixel + 4.0, "end"));
        }
        group.append(Path::new().set("d", marks).set("stroke", "#000000"));
        group.append(rectangle(frame).set("fill", "none").set("stroke", "#000000"));
        if !self.x.is_bare {
            group.append(text(&self.x.label, left + 0.5 * width, bottom + 2.0 * LINE_HEIGHT + 1.0, "middle"));
        }
        if !self.y.is_bare {
            group.append(upright(&self.y.label, left - widest(&y_ticks) - 12.0, top + 0.5 * height));
        }
        self.draw_heading(&mut group, frame);
        group
    }

    fn draw_heading(&self, group: &mut Group, [left, top, width, _]: Frame) {
        let legend = self.legend(width);
        let first = top - 6.0 - LINE_HEIGHT * legend.last().map_or(-1.0, |entry| entry.2);
        group.append(text(&self.title, left + 0.5 * width, first - LINE_HEIGHT, "middle"));
        for (layer, offset, line) in legend {
            let x = left + offset;
            let y = first + line * LINE_HEIGHT - 4.0;
            let sample = match layer.shape {
                Shape::Points(_) | Shape::Rings(_) => vec![(x + 11.0, y)],
                Shape::Areas(_) => {
                    vec![(x + 6.0, y - 5.0), (x + 19.0, y - 5.0), (x + 19.0, y + 5.0), (x + 6.0, y + 5.0)]
                }
                _ => vec![(x + 1.0, y), (x + 19.0, y)],
            };
            group.append(styled(layer, [sample.into_iter()].into_iter()));
            group.append(text(&layer.label, x + SAMPLE, y + 4.0, "start"));
        }
    }
}

impl Figure {
    /// Per axis: where each column or row of frames starts, and last the size of the whole.
    fn layout(&self) -> [Vec<f64>; 2] {
        let margins: Vec<_> = self
            .panels
            .iter()
            .map(|panel| panel.as_ref().map_or([0.0; 4], |panel| panel.margins(self.panel_size)))
            .collect();
        [0, 1].map(|axis| {
            let line_of = |index: usize| if axis == 0 { index % self.columns } else { index / self.columns };
            let mut starts = Vec::new();
            let mut edge = 2.0;
            for line in 0..[self.columns, self.panels.len().div_ceil(self.columns)][axis] {
                let most = |side: usize| {
                    margins
                        .iter()
                        .enumerate()
                        .filter(|(index, _)| line_of(*index) == line)
                        .map(|(_, margin)| margin[side])
                        .fold(0.0, f64::max)
                };
                starts.push((edge + most(axis)).ceil());
                edge = starts[line] + self.panel_size[axis] + most(axis + 2);
            }
            starts.push(edge.ceil());
            starts
        })
    }

    pub(crate) fn size(&self) -> [f64; 2] {
        self.layout().map(|starts| starts[starts.len() - 1])
    }

    /// The figure as an SVG file.
    pub fn svg(&self) -> String {
        let [lefts, tops] = self.layout();
        let [width, height] = self.size();
        let mut document = Document::new()
            .set("xmlns:xlink", "http://www.w3.org/1999/xlink")
            .set("viewBox", (0.0, 0.0, width, height))
            .set("width", width)
            .set("height", height)
            .set("font-family", "Helvetica, Arial, sans-serif")
            .set("font-size", FONT)
            .add(Title::new(printable(&self.caption)))
            .add(rectangle([0.0, 0.0, width, height]).set("fill", "#ffffff"));
        for (index, panel) in self.panels.iter().enumerate().filter_map(|(index, panel)| Some((index, panel.as_ref()?)))
        {
            document.append(panel.draw(
                index,
                [lefts[index % self.columns], tops[index / self.columns], self.panel_size[0], self.panel_size[1]],
            ));
        }
        document.to_string() + "\n"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_escaped_and_bad_values_leave_no_trace() {
        let line =
            Layer::line([(1.0, f64::NAN), (2.0, -1.0), (f64::INFINITY, 3.0), (4.0, 0.0)]).label("<script>\u{1}&");
        let svg = Figure::row("a", "</title>", vec![Panel::new(Axis::linear("<x>"), Axis::log("y")).with(line)]).svg();
        assert!(svg.contains("&lt;script&gt; &amp;") && svg.contains("&lt;/title&gt;") && svg.contains("&lt;x&gt;"));
        assert!(!svg.contains("NaN") && !svg.contains("inf"));
    }
}
