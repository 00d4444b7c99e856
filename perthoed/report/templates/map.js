// The map: one band of values under the wells, the boreholes and the zones. Its axes are in km.
const KM = 1000;
const INK = "#1a1a1a";
// A click within so many pixels of a mark picks it.
const REACH = 7;

class MapView {
  constructor(data, values) {
    this.data = data;
    this.values = values;
    const [west, east, south, north] = data.bounds.flat().map((each) => each / KM);
    const wheel = new Bokeh.WheelZoomTool({ zoom_on_axis: false });
    this.plot = Bokeh.Plotting.figure({
      x_range: new Bokeh.Range1d({ start: west, end: east }),
      y_range: new Bokeh.Range1d({ start: south, end: north }),
      x_axis_label: "Easting (km)",
      y_axis_label: "Northing (km)",
      tools: ["pan", wheel],
      active_scroll: wheel,
      toolbar_location: null,
      sizing_mode: "stretch_both",
    });
    plainAxes(this.plot);
    this.plot.grid.visible = false;
    this.drawImage();
    this.overlays = this.drawOverlays();
    this.cursor = new Bokeh.ColumnDataSource({ data: { x: [], y: [] } });
    for (const [colour, width] of [["white", 5], [INK, 2]]) {
      const look = { marker: "cross", size: 22, line_color: colour, line_width: width };
      this.plot.scatter({ source: this.cursor, ...look });
    }
  }

  async show(holder) {
    this.view = await Bokeh.Plotting.show(this.plot, holder);
    await this.view.ready;
    this.reset();
    const { inner_width: width, inner_height: height } = this.plot.properties;
    // A km stays as long to the north as to the east when the frame changes.
    this.plot.on_change([width, height], () => (this.isWhole ? this.reset() : this.zoom(1)));
    for (const event of ["panstart", "pinchstart", "wheel"]) this.plot.on_event(event, () => (this.isWhole = false));
  }

  drawImage() {
    this.mapper = new Bokeh.LinearColorMapper({ palette: ["white"], nan_color: "#dddddd" });
    this.image = new Bokeh.ColumnDataSource({ data: { image: [], dw: [], dh: [] } });
    const [[west], [south]] = this.data.bounds;
    this.plot.image({
      image: { field: "image" },
      x: west / KM,
      y: south / KM,
      dw: { field: "dw" },
      dh: { field: "dh" },
      color_mapper: this.mapper,
      source: this.image,
    });
    this.bar = new Bokeh.ColorBar({
      color_mapper: this.mapper,
      height: 12,
      padding: 4,
      title_text_font_style: "normal",
      title_text_font_size: "13px",
      major_label_text_font_size: "12px",
    });
    this.plot.add_layout(this.bar, "below");
  }

  // Returns the renderers and the marks of each overlay, by the name of its checkbox.
  drawOverlays() {
    const { wells, boreholes, alternatives, targets, excluded, included } = this.data;
    const heads = wells.heads.map(([x, y], well) => ({ x, y, well, name: wells.names[well] }));
    const size = (marks, largest) => Math.max(3, Math.min(largest, largest * (60 / marks.length) ** 0.25));
    const red = "#cc3311";
    const overlays = {
      zones: {
        marks: [],
        renderers: [
          this.drawZones(excluded, { fill_alpha: 0, line_color: red, hatch_pattern: "/", hatch_color: red }),
          this.drawZones(included, { fill_alpha: 0, line_color: "#4477aa", line_width: 3 }),
        ],
      },
      targets: this.drawMarks(targets, { marker: "star", size: targets.length > 12 ? 9 : 15, fill_color: "#44cc55", line_width: 0.5 }),
      alternatives: this.drawMarks(alternatives, { marker: "square", size: 7, fill_color: "#99ccff", line_width: 0.7 }),
      wells: this.drawMarks(heads, { marker: "triangle", size: size(heads, 11), fill_color: "white", line_width: heads.length > 1000 ? 0.4 : 1 }),
      boreholes: this.drawMarks(boreholes, { size: size(boreholes, 11), fill_color: INK, line_color: "white" }),
    };
    overlays.boreholes.renderers.push(this.drawNumbers(this.data.labels));
    return overlays;
  }

  drawZones(polygons, look) {
    const along = (axis) => polygons.map((rings) => [rings.map((ring) => ring.map((point) => point[axis] / KM))]);
    const source = new Bokeh.ColumnDataSource({ data: { xs: along(0), ys: along(1) } });
    return this.plot.multi_polygons({ source, ...look });
  }

  drawMarks(marks, look) {
    return { marks, renderers: [this.plot.scatter({ source: sourceOf(marks), line_color: INK, ...look })] };
  }

  drawNumbers(marks) {
    return this.plot.text({
      source: sourceOf(marks, { text: marks.map(({ text }) => text) }),
      y_offset: -15,
      text_color: INK,
      text_font_size: "12px",
      text_font_style: "bold",
      background_fill_color: "white",
      background_fill_alpha: 0.8,
      padding: [0, 2],
      text_align: "center",
      text_baseline: "middle",
    });
  }

  showBand(band) {
    const { stride, width, count } = band.values;
    const values = this.values.all(band.values);
    let [low, high] = band.unit === "%" ? [0, 100] : [Infinity, -Infinity];
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
    if (low > high) [low, high] = [0, 1];
    // A uniform field still needs a range of colours.
    const padding = high - low < 10 * band.values.step ? 10 * band.values.step : 0;
    this.mapper.setv({ palette: this.data.palettes[band.scale], low: low - padding, high: high + padding });
    this.bar.title = `${band.title} (${band.unit})`;
    const [east, north] = this.values.cellSize.map((size) => (stride * size) / KM);
    const image = Bokeh.require("core/util/ndarray").ndarray(values, { dtype: "float64", shape: [count / width, width] });
    this.image.data = { image: [image], dw: [width * east], dh: [(count / width) * north] };
  }

  showOverlay(name, isShown) {
    for (const renderer of this.overlays[name].renderers) renderer.visible = isShown;
  }

  showCursor([x, y]) {
    this.cursor.data = { x: [x / KM], y: [y / KM] };
  }

  get ranges() {
    return [this.plot.x_range, this.plot.y_range];
  }

  get frame() {
    const { width, height } = this.view.frame.bbox;
    return [width, height];
  }

  get metresPerPixel() {
    return (KM * (this.plot.x_range.end - this.plot.x_range.start)) / this.frame[0];
  }

  get centre() {
    return this.ranges.map(({ start, end }) => (KM * (start + end)) / 2);
  }

  contains(place) {
    return this.ranges.every(({ start, end }, axis) => start <= place[axis] / KM && place[axis] / KM <= end);
  }

  lookAt(centre, metresPerPixel) {
    if (!(metresPerPixel > 0 && Number.isFinite(metresPerPixel))) return; // hidden, as in print
    this.ranges.forEach((range, axis) => {
      const half = (metresPerPixel * this.frame[axis]) / 2;
      range.setv({ start: (centre[axis] - half) / KM, end: (centre[axis] + half) / KM });
    });
  }

  zoom(factor, centre = this.centre) {
    this.isWhole = false;
    this.lookAt(centre, this.metresPerPixel / factor);
  }

  reset() {
    const { bounds } = this.data;
    const scales = bounds.map(([low, high], axis) => (high - low) / this.frame[axis]);
    this.isWhole = true;
    this.lookAt(bounds.map(([low, high]) => (low + high) / 2), 1.05 * Math.max(...scales));
  }

  // Returns the nearest mark that is shown within some pixels. Of two at one place, the upper.
  markNear([x, y], pixels = REACH) {
    let least = pixels * this.metresPerPixel;
    let nearest = null;
    for (const [overlay, { marks, renderers }] of Object.entries(this.overlays)) {
      for (const mark of renderers[0].visible ? marks : []) {
        const distance = Math.hypot(mark.x - x, mark.y - y);
        if (distance <= least) [least, nearest] = [distance, { overlay, ...mark }];
      }
    }
    return nearest;
  }

  // Calls back with the place of a pointer's event inside the frame.
  on(event, callback) {
    this.plot.on_event(event, ({ x, y }) => {
      const place = [x * KM, y * KM];
      if (this.contains(place)) callback(place);
    });
  }
}

function sourceOf(marks, more = {}) {
  const data = { x: marks.map(({ x }) => x / KM), y: marks.map(({ y }) => y / KM), ...more };
  return new Bokeh.ColumnDataSource({ data });
}

function plainAxes(plot) {
  plot.axis.axis_label_text_font_style = "normal";
  plot.axis.major_label_text_font_size = "12px";
}
