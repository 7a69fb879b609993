//! The imaging subset's setters, and the statistics that accumulate.

use std::collections::VecDeque;

use super::context::Context;
use super::enums::*;
use crate::error::error;
use crate::request::imaging::{IDENTITY, check_bins};
use crate::request::table::check_finite;
use crate::request::transfer::ScaleBias;
use crate::{
    BaseFormat, Border, ColorTable, Filter, Flow, Histogram, Imaging, MinMax, Pending, Report, Result,
};

/// A stage that can be enabled, and what has been loaded into it.
#[derive(Debug)]
struct Switchable<T> {
    enabled: bool,
    loaded: Option<T>,
    /// Applied to a table or filter as it is loaded.
    on_load: ScaleBias,
}

impl<T> Default for Switchable<T> {
    fn default() -> Self {
        Self { enabled: false, loaded: None, on_load: ScaleBias::default() }
    }
}

impl<T> Switchable<T> {
    fn active(&self) -> Option<&T> {
        self.loaded.as_ref().filter(|_| self.enabled)
    }

    /// Luminance and intensity take red's scale and bias.
    fn adjusted(&self, format: BaseFormat, values: &[f32]) -> Vec<f32> {
        let columns = format.columns();
        let channels: Vec<_> =
            (0..4).filter_map(|value| columns.iter().position(|column| *column == Some(value))).collect();
        let ScaleBias { scale, bias } = self.on_load;
        values
            .iter()
            .zip(channels.iter().cycle())
            .map(|(value, &channel)| value * scale[channel] + bias[channel])
            .collect()
    }

    fn set_on_load(&mut self, is_scale: bool, values: [f32; 4]) -> Result<()> {
        check_finite("a scale or bias", &values)?;
        *if is_scale { &mut self.on_load.scale } else { &mut self.on_load.bias } = values;
        Ok(())
    }
}

/// What a histogram or minmax has accumulated.
#[derive(Debug)]
struct Accumulated<T> {
    total: T,
    format: BaseFormat,
    sink: bool,
}

impl<T> Accumulated<T> {
    fn flow(&self) -> Flow {
        if self.sink { Flow::Sink } else { Flow::PassThrough }
    }

    /// A luminance is red's value, and a channel that the format lacks is 0.
    fn shown<V: Copy + Default>(&self, values: [V; 4]) -> [V; 4] {
        let columns = self.format.columns();
        std::array::from_fn(|c| {
            if columns[c].is_some() && !columns[..c].contains(&columns[c]) { values[c] } else { V::default() }
        })
    }
}

#[derive(Debug, Default)]
pub(super) struct ImagingState {
    /// The matrix, scales and biases, which have no switch.
    pub always: Imaging,
    tables: [Switchable<ColorTable>; 3],
    /// 2D, which wins if both are enabled, and separable.
    filters: [Switchable<Filter>; 2],
    /// For each filter, the mode and the colour.
    borders: [(Option<u32>, [f32; 4]); 2],
    histogram: Switchable<Accumulated<Histogram>>,
    minmax: Switchable<Accumulated<MinMax>>,
    /// Reads into pack buffers whose statistics are not in the totals yet.
    expected: VecDeque<Pending<Report>>,
}

impl ImagingState {
    pub fn enabled(&self) -> Imaging {
        let filter = self.filters.iter().zip(self.borders).find(|(stage, _)| stage.enabled).and_then(
            |(stage, (mode, color))| {
                Some(stage.loaded.clone()?.border(match mode {
                    Some(CONSTANT_BORDER) => Border::Constant(color),
                    Some(REPLICATE_BORDER) => Border::Replicate,
                    _ => Border::Reduce,
                }))
            },
        );
        let bins = |histogram: &Histogram| u32::try_from(histogram.bins().len()).unwrap_or(u32::MAX);
        let default_minmax = self.minmax.enabled.then_some(Flow::PassThrough);
        Imaging {
            tables: self.tables.each_ref().map(|stage| stage.active().cloned()),
            filter,
            histogram: self
                .histogram
                .active()
                .map(|accumulated| (bins(&accumulated.total), accumulated.flow())),
            minmax: self.minmax.active().map(Accumulated::flow).or(default_minmax),
            ..self.always.clone()
        }
    }

    pub fn matrix(&self) -> [[f32; 4]; 4] {
        self.always.matrix.unwrap_or(IDENTITY)
    }

    pub fn switch(&mut self, name: u32) -> Option<&mut bool> {
        match name {
            HISTOGRAM => Some(&mut self.histogram.enabled),
            MINMAX => Some(&mut self.minmax.enabled),
            CONVOLUTION_2D | SEPARABLE_2D => {
                Some(&mut self.filters[(name - CONVOLUTION_2D) as usize].enabled)
            }
            _ => self.table(name).ok().map(|stage| &mut stage.enabled),
        }
    }

    fn table(&mut self, target: u32) -> Result<&mut Switchable<ColorTable>> {
        self.tables
            .get_mut(target.wrapping_sub(COLOR_TABLE) as usize)
            .ok_or_else(|| unknown("color_table", target))
    }

    /// GL's minmax starts as RGBA, without a sink.
    fn extremes(&mut self) -> &mut Accumulated<MinMax> {
        self.minmax.loaded.get_or_insert(Accumulated {
            total: MinMax::EMPTY,
            format: BaseFormat::Rgba,
            sink: false,
        })
    }

    pub fn accumulate(&mut self, report: &Report) {
        if let Some((accumulated, found)) = self.histogram.loaded.as_mut().zip(report.histogram()) {
            accumulated.total.merge(found);
        }
        if let Some(found) = report.minmax() {
            self.extremes().total.merge(found);
        }
    }

    /// Notes a read that has not finished, and takes in those that have. Even one without statistics may fail.
    pub fn expect(&mut self, pending: Pending<Report>) -> Result<()> {
        self.expected.push_back(pending);
        self.settle_while(Pending::is_ready)
    }

    /// Waits for every read so far, and gives the first that failed.
    pub fn settle(&mut self) -> Result<()> {
        self.settle_while(|_| true)
    }

    fn settle_while(&mut self, take: fn(&Pending<Report>) -> bool) -> Result<()> {
        while self.expected.front().is_some_and(take) {
            let report = self.expected.pop_front().map(Pending::wait).transpose()?;
            report.iter().for_each(|report| self.accumulate(report));
        }
        Ok(())
    }

    /// Waits until the totals hold every read so far.
    fn settled(&mut self, call: &str, target: u32, wanted: u32) -> Result<&mut Self> {
        check_target(call, target, wanted)?;
        self.settle()?;
        Ok(self)
    }
}

fn check_target(call: &str, target: u32, wanted: u32) -> Result<()> {
    if target == wanted { Ok(()) } else { Err(unknown(call, target)) }
}

/// The base of an internal format. GL's sized formats lie in runs, one for each base.
fn base_format(call: &str, internal_format: u32) -> Result<BaseFormat> {
    Ok(match internal_format {
        ALPHA | 0x803B..=0x803E => BaseFormat::Alpha,
        LUMINANCE | 0x803F..=0x8042 => BaseFormat::Luminance,
        LUMINANCE_ALPHA | 0x8043..=0x8048 => BaseFormat::LuminanceAlpha,
        INTENSITY..=0x804D if !matches!(call, "histogram" | "minmax") => BaseFormat::Intensity,
        RGB | 0x2A10 | 0x804F..=0x8054 => BaseFormat::Rgb,
        RGBA | 0x8055..=0x805B => BaseFormat::Rgba,
        _ => return Err(unknown(call, internal_format)),
    })
}

fn filter_index(target: u32) -> Result<usize> {
    [CONVOLUTION_2D, SEPARABLE_2D]
        .iter()
        .position(|known| *known == target)
        .ok_or_else(|| unknown("convolution_parameter", target))
}

fn size(value: i32) -> Result<u32> {
    u32::try_from(value).map_err(|_| error!(InvalidValue, "a size is {value}; use 0 or more"))
}

impl Context {
    fn set_enabled(&mut self, name: u32, on: bool) {
        self.call(|gl| {
            gl.imaging.switch(name).map(|switch| *switch = on).ok_or_else(|| unknown("enable", name))
        });
    }

    /// Takes one of the three colour tables, `CONVOLUTION_2D`, `SEPARABLE_2D`, `HISTOGRAM` or `MINMAX`.
    pub fn enable(&mut self, name: u32) {
        self.set_enabled(name, true);
    }

    /// The reverse of [`enable`](Self::enable).
    pub fn disable(&mut self, name: u32) {
        self.set_enabled(name, false);
    }

    /// Takes what [`enable`](Self::enable) takes.
    pub fn is_enabled(&mut self, name: u32) -> bool {
        self.call(|gl| gl.imaging.switch(name).copied().ok_or_else(|| unknown("is_enabled", name)))
            == Some(true)
    }

    /// Loads `COLOR_TABLE`, `POST_CONVOLUTION_COLOR_TABLE` or `POST_COLOR_MATRIX_COLOR_TABLE` with
    /// floats in the components of `internal_format`.
    pub fn color_table(&mut self, target: u32, internal_format: u32, values: &[f32]) {
        self.call(|gl| {
            let (stage, format) = (gl.imaging.table(target)?, base_format("color_table", internal_format)?);
            stage.loaded = (!values.is_empty())
                .then(|| ColorTable::new(format, &stage.adjusted(format, values)))
                .transpose()?;
            Ok(())
        });
    }

    /// Takes `COLOR_TABLE_SCALE` or `COLOR_TABLE_BIAS`, for the tables loaded from now on.
    pub fn color_table_parameterfv(&mut self, target: u32, name: u32, values: [f32; 4]) {
        self.call(|gl| match name {
            COLOR_TABLE_SCALE | COLOR_TABLE_BIAS => {
                gl.imaging.table(target)?.set_on_load(name == COLOR_TABLE_SCALE, values)
            }
            _ => Err(unknown("color_table_parameter", name)),
        });
    }

    /// Loads `CONVOLUTION_2D` with floats in the components of `internal_format`, the lowest row first.
    pub fn convolution_filter_2d(
        &mut self,
        target: u32,
        internal_format: u32,
        width: i32,
        height: i32,
        taps: &[f32],
    ) {
        self.call(|gl| {
            check_target("convolution_filter_2d", target, CONVOLUTION_2D)?;
            let (stage, format) =
                (&mut gl.imaging.filters[0], base_format("convolution_filter_2d", internal_format)?);
            stage.loaded =
                Some(Filter::new(format, size(width)?, size(height)?, &stage.adjusted(format, taps))?);
            Ok(())
        });
    }

    /// Loads `SEPARABLE_2D` with floats in the components of `internal_format`.
    pub fn separable_filter_2d(&mut self, target: u32, internal_format: u32, row: &[f32], column: &[f32]) {
        self.call(|gl| {
            check_target("separable_filter_2d", target, SEPARABLE_2D)?;
            let (stage, format) =
                (&mut gl.imaging.filters[1], base_format("separable_filter_2d", internal_format)?);
            stage.loaded = Some(Filter::separable(
                format,
                &stage.adjusted(format, row),
                &stage.adjusted(format, column),
            )?);
            Ok(())
        });
    }

    /// Takes `CONVOLUTION_BORDER_MODE`, and `REDUCE`, `CONSTANT_BORDER` or `REPLICATE_BORDER`.
    pub fn convolution_parameteri(&mut self, target: u32, name: u32, value: u32) {
        self.call(|gl| {
            gl.imaging.borders[filter_index(target)?].0 = match (name, value) {
                (CONVOLUTION_BORDER_MODE, REDUCE | CONSTANT_BORDER | REPLICATE_BORDER) => Some(value),
                (CONVOLUTION_BORDER_MODE, other) | (other, _) => {
                    return Err(unknown("convolution_parameteri", other));
                }
            };
            Ok(())
        });
    }

    /// Takes `CONVOLUTION_BORDER_COLOR` or, for the filters loaded from now on,
    /// `CONVOLUTION_FILTER_SCALE` or `CONVOLUTION_FILTER_BIAS`.
    pub fn convolution_parameterfv(&mut self, target: u32, name: u32, values: [f32; 4]) {
        self.call(|gl| {
            let filter = filter_index(target)?;
            match name {
                CONVOLUTION_FILTER_SCALE | CONVOLUTION_FILTER_BIAS => {
                    gl.imaging.filters[filter].set_on_load(name == CONVOLUTION_FILTER_SCALE, values)
                }
                CONVOLUTION_BORDER_COLOR => {
                    check_finite("the border colour", &values).map(|()| gl.imaging.borders[filter].1 = values)
                }
                _ => Err(unknown("convolution_parameterfv", name)),
            }
        });
    }

    /// `glLoadMatrixf` in the matrix mode `GL_COLOR`: four columns.
    pub fn load_color_matrix(&mut self, matrix: &[f32; 16]) {
        self.call(|gl| {
            check_finite("the colour matrix", matrix)?;
            gl.imaging.always = gl.imaging.always.clone().color_matrix(bytemuck::cast(*matrix));
            Ok(())
        });
    }

    /// Sets up `HISTOGRAM` with empty bins.
    pub fn histogram(&mut self, target: u32, width: i32, internal_format: u32, sink: bool) {
        self.call(|gl| {
            let (imaging, format) = (
                gl.imaging.settled("histogram", target, HISTOGRAM)?,
                base_format("histogram", internal_format)?,
            );
            let bins = size(width)?;
            let total = (bins > 0)
                .then(|| check_bins(bins).map(|()| Histogram(vec![[0; 4]; bins as usize])))
                .transpose()?;
            imaging.histogram.loaded = total.map(|total| Accumulated { total, format, sink });
            Ok(())
        });
    }

    /// The RGBA counts of each bin, over all reads since the last reset.
    pub fn get_histogram(&mut self, target: u32, reset: bool) -> Vec<[u32; 4]> {
        let counts = self.call(|gl| {
            let Some(accumulated) =
                &mut gl.imaging.settled("get_histogram", target, HISTOGRAM)?.histogram.loaded
            else {
                return Ok(Vec::new());
            };
            let counts = accumulated.total.bins().iter().map(|bin| accumulated.shown(*bin)).collect();
            if reset {
                accumulated.total.0.fill([0; 4]);
            }
            Ok(counts)
        });
        counts.unwrap_or_default()
    }

    /// Empties the bins of `HISTOGRAM`.
    pub fn reset_histogram(&mut self, target: u32) {
        self.get_histogram(target, true);
    }

    /// Sets up `MINMAX`, and resets it.
    pub fn minmax(&mut self, target: u32, internal_format: u32, sink: bool) {
        self.call(|gl| {
            let (imaging, format) =
                (gl.imaging.settled("minmax", target, MINMAX)?, base_format("minmax", internal_format)?);
            imaging.minmax.loaded = Some(Accumulated { total: MinMax::EMPTY, format, sink });
            Ok(())
        });
    }

    /// The RGBA minima and maxima, over all reads since the last reset.
    pub fn get_minmax(&mut self, target: u32, reset: bool) -> [[f32; 4]; 2] {
        let extremes = self.call(|gl| {
            let accumulated = gl.imaging.settled("get_minmax", target, MINMAX)?.extremes();
            let extremes =
                [accumulated.total.min(), accumulated.total.max()].map(|values| accumulated.shown(values));
            if reset {
                accumulated.total = MinMax::EMPTY;
            }
            Ok(extremes)
        });
        extremes.unwrap_or_default()
    }

    /// Forgets the extremes of `MINMAX`.
    pub fn reset_minmax(&mut self, target: u32) {
        self.get_minmax(target, true);
    }
}
