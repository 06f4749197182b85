// One look for every chart. Colours are Okabe and Ito's, and viridis for scales: both suit colour-blind readers.

const BLUE = "#0072b2", SKY = "#56b4e9", ORANGE = "#d55e00", GREY = "#6b7782", INK = "#1b2733";
const SERIES = [BLUE, "#e69f00", "#009e73", "#cc79a7", SKY, ORANGE, INK];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "x"];
const DAYS_AXIS = { title: "Days before departure", autorange: "reversed" };

// Plotly reads tags and %{...} in its labels.
const plain = (text) => String(text).replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function draw(node, traces, { x, y, height = 320, ...rest }) {
  const axis = ({ title, ...others }) => ({
    title: { text: title, standoff: 8 }, automargin: true, gridcolor: "#edf0f3", zeroline: false, ...others,
  });
  const layout = {
    height,
    xaxis: axis(x),
    yaxis: axis(y),
    margin: { l: 10, r: 10, t: 34, b: 10 },
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    ...rest,
  };
  node.style.height = `${height}px`;
  return Plotly.react(node, traces, layout, { displayModeBar: false, responsive: true });
}

// A chart can be drawn only once its node is on the page, and the figures beside it need not wait for that.
function chart(drawIn) {
  const node = el("div.chart");
  afterPaint().then(site.loadCharts).then(() => node.isConnected && drawIn(node));
  return node;
}

// A card whose chart shows one of several things.
function chartCard(title, label, names, drawIn, remark, chosen = 0) {
  const node = chart(() => drawIn(node, chosen));
  const picker = names.length > 1 && choice(label, names, (position) => { chosen = position; site.loadCharts().then(() => drawIn(node, position)); }, chosen);
  return card(title, picker, node, remark && note(remark));
}

const line = (name, x, y, style, more = {}) => ({ name, x, y, mode: "lines", line: style, ...more });
