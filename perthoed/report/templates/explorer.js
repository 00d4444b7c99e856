// Joins the controls, the map and the place. If this fails, the page keeps its fixed pictures.
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ARROW_PIXELS = 12;
const ZOOM = 1.6;

class Explorer {
  constructor(data, values) {
    this.data = data;
    this.values = values;
    this.map = new MapView(data, values);
    this.placeView = new PlaceView(data, values);
    this.quantities = quantitiesOf(data.sheets);
    this.sheet = data.sheets.findLast(({ level, isFile }) => level !== null && isFile) ?? data.sheets[0];
    this.bandTitle = data.isDesign ? this.sheet.bands.std_after.title : null;
    this.place = data.bounds.map(([low, high]) => (low + high) / 2);
    this.mark = null;
  }

  async start() {
    const { boreholes, wells } = this.map.overlays;
    this.sites = [
      ...boreholes.marks.map((mark) => ({ overlay: "boreholes", ...mark })),
      ...wells.marks.map((mark) => ({ overlay: "wells", ...mark })).sort(byName),
    ];
    offer("site", ["None", ...this.sites.map(described)], 0);
    offer("quantity", this.quantities.map(({ title }) => title), 0);
    this.choose();
    document.body.classList.add("explored");
    await Promise.all([this.map.show(byId("map")), this.placeView.show(byId("profile"))]);
    this.listen();
    this.pick(this.place, null);
    byId("explorer").dataset.ready = "true";
  }

  listen() {
    const { map } = this;
    byId("quantity").onchange = () => this.choose();
    byId("level").onchange = ({ target }) => {
      this.sheet = this.levels[target.selectedIndex].sheet;
      this.choose();
    };
    byId("band").onchange = ({ target }) => {
      this.bandTitle = target.selectedOptions[0].text;
      this.choose();
    };
    byId("site").onchange = ({ target }) => this.pick(this.place, this.sites[target.selectedIndex - 1]);
    byId("whole").onchange = () => this.describe();
    byId("zoom-in").onclick = () => map.zoom(ZOOM, map.contains(this.place) ? this.place : undefined);
    byId("zoom-out").onclick = () => map.zoom(1 / ZOOM);
    byId("zoom-all").onclick = () => map.reset();
    for (const box of document.querySelectorAll("[data-overlay]")) {
      box.onchange = () => map.showOverlay(box.dataset.overlay, box.checked);
      box.onchange();
    }
    map.on("mousemove", (place) => this.read(place, map.markNear(place)));
    // Bokeh has other names for a slow click, and for one soon after another.
    for (const click of ["tap", "doubletap", "press"]) map.on(click, (place) => this.pick(place, map.markNear(place)));
    byId("map").addEventListener("keydown", (event) => this.press(event));
  }

  press(event) {
    const { map } = this;
    const step = ARROWS[event.key]?.map((each) => each * ARROW_PIXELS * map.metresPerPixel);
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (step) this.pick(this.place.map((each, axis) => each + step[axis]), null);
    else if (event.key === "Enter") this.pick(this.place, map.markNear(this.place, Infinity));
    else if (["+", "="].includes(event.key)) byId("zoom-in").click();
    else if (event.key === "-") byId("zoom-out").click();
    else return;
    event.preventDefault();
  }

  // Draws the chosen quantity, at the same level and in the same band as before if it has them.
  choose() {
    this.levels = this.quantities[byId("quantity").selectedIndex].levels;
    const level = this.levels.find(({ sheet }) => sheet === this.sheet)
      ?? this.levels.find(({ sheet }) => sheet.isFile)
      ?? this.levels[0];
    this.band = level.bands.find(({ title }) => title === this.bandTitle) ?? level.bands[0];
    this.shown = level.sheet;
    offer("level", this.levels.map(({ sheet }) => levelOf(sheet)), this.levels.indexOf(level));
    offer("band", level.bands.map(({ title }) => title), level.bands.indexOf(this.band));
    const { title, isSettled, values } = this.band;
    const everywhere = isSettled && withUnit(this.values.all(values).find(Number.isFinite), "%");
    byId("settled").textContent = isSettled ? `${title}, ${levelOf(level.sheet)}: ${everywhere} everywhere. The map shows the temperature instead.` : "";
    if (!isSettled) this.map.showBand(this.band);
    else this.map.showBand(this.band = level.sheet.bands.mean);
    this.describe();
  }

  pick(place, mark) {
    this.place = mark ? [mark.x, mark.y] : place;
    this.mark = mark;
    const isIt = (site) => site.overlay === mark?.overlay && site.x === mark.x && site.y === mark.y;
    byId("site").selectedIndex = 1 + this.sites.findIndex(isIt);
    if (!this.map.contains(this.place)) this.map.zoom(1, this.place);
    this.map.showCursor(this.place);
    this.describe();
  }

  describe() {
    this.read(this.place, this.mark);
    this.placeView.update(this.place, this.mark, this.shown, byId("whole").checked);
  }

  read(place, mark) {
    const value = withUnit(this.values.at(this.band.values, place), this.band.unit);
    byId("pointer").replaceChildren(element("b", value), ` at ${named(place)}`, mark ? `. ${described(mark)}` : "");
  }
}

// Returns the temperature, the chance of each isotherm and each other map, with their levels.
function quantitiesOf(sheets) {
  const whole = (sheet) => ({ sheet, bands: Object.values(sheet.bands) });
  const temperatures = sheets.filter(({ level }) => level !== null);
  const chances = (temperatures[0]?.chances ?? []).map(({ title }, index) => ({
    title,
    levels: temperatures.map((sheet) => ({ sheet, bands: [sheet.chances[index]] })),
  }));
  return [
    { title: "Temperature", levels: temperatures.map(whole) },
    ...chances,
    ...sheets.filter(({ level }) => level === null).map((sheet) => ({ title: sheet.title, levels: [whole(sheet)] })),
  ].filter(({ levels }) => levels.length);
}

function levelOf({ level }) {
  if (level === null) return "–";
  return typeof level === "number" ? `${level.toLocaleString("en")} m` : `top of ${level}`;
}

function offer(id, labels, chosen) {
  const options = labels.map((label, index) => new Option(label, label, false, index === chosen));
  byId(id).replaceChildren(...options);
  byId(id).disabled = labels.length < 2;
}

const collator = new Intl.Collator("en", { numeric: true });
const byName = (one, other) => collator.compare(one.name, other.name);

async function explore() {
  const [library, bytes] = await Promise.all([inflate("library"), inflate("arrays")]);
  document.head.append(element("script", new TextDecoder().decode(library)));
  Bokeh.set_log_level("warn");
  const data = JSON.parse(byId("description").textContent);
  window.explorer = new Explorer(data, new Values(data, bytes));
  await window.explorer.start();
}

explore().catch((error) => {
  document.body.classList.remove("explored");
  throw error;
});
