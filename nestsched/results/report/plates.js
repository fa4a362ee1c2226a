// Plates and parts, seen from above.
import { svg } from "./dom.js";
import { data } from "./store.js";
import { amount, sum } from "./words.js";

export const MATERIAL_COLOURS = 8;
export const colourOf = (material) => `material-${data.materials.indexOf(material) % MATERIAL_COLOURS}`;

const boxOf = ({ length, width }) => [
  [
    [0, 0],
    [length, 0],
    [length, width],
    [0, width],
  ],
];
const pathOf = (rings, place) => rings.map((ring) => `M${ring.map((at) => place(at).join(" ")).join("L")}Z`).join("");

function drawBed({ width, bed }, scale) {
  const shape = (name, rings, ...children) =>
    svg("path", { class: name, d: pathOf(rings, ([x, y]) => [x * scale, (width - y) * scale]) }, ...children);
  const zones = bed.zones.map((rings) => shape("zone", rings, svg("title", {}, "no-build zone")));
  return [shape("bed", bed.rim), shape("margin", bed.margin), ...zones];
}

// Along the part or across it, whichever reads better. Nothing if it would be too small.
function drawLabel(part, label, place, scale) {
  const box = { x: part.length / 2, y: part.width / 2, along: part.length, across: part.width };
  const { x, y, along, across } = part.outlined ? part.room : box;
  const ems = sum([...label], (char) => (char.codePointAt(0) > 0x2e80 ? 1 : 0.62));
  const way = (turn, long, high) => {
    const slope = 90 - ((((90 - part.angle - turn) % 180) + 180) % 180);
    const size = Math.min(13, (long * scale - 2) / ems, (high * scale) / 1.2);
    return { slope, size, ease: size / 1.2 ** Math.abs(slope / 90) };
  };
  const [straight, turned] = [way(0, along, across), way(90, across, along)];
  const { slope, size } = straight.ease >= turned.ease ? straight : turned;
  // A number of one or two digits fits either way.
  const transform = `translate(${place([x, y]).join(" ")}) rotate(${ems < 1.3 && slope !== 90 ? 0 : -slope})`;
  const look = { transform, style: `font-size:${size}px`, "text-anchor": "middle", dy: "0.35em" };
  return size >= 5 ? svg("text", look, label) : "";
}

// `labelOf` gives the text on each part.
export function drawPlate(build, marked, labelOf = (part) => part.id) {
  if (!build.isNested) return "This plan is not nested, so there is no plate to show.";
  const { length, width, is_round: isRound, zones } = build.machine;
  const scale = 520 / Math.max(length, width);
  const caption = [
    `${isRound ? "Ø" : `${amount(length)} ×`} ${amount(width)} ${data.length}`,
    zones.length && "dark zones stay free",
    build.late && "late parts have an orange frame",
  ];
  const plate = svg(
    "svg",
    { viewBox: `-2 -2 ${length * scale + 4} ${width * scale + 22}` },
    drawBed(build.machine, scale),
  );
  plate.append(svg("text", { x: 0, y: width * scale + 16 }, caption.filter(Boolean).join("; ")));
  for (const part of build.parts) {
    const [cos, sin] = [Math.cos, Math.sin].map((of) => of((part.angle * Math.PI) / 180));
    const place = ([u, v]) => [(part.x + cos * u - sin * v) * scale, (width - part.y - sin * u - cos * v) * scale];
    const isAround = part.outline && !part.outlined;
    const looks = [
      "part",
      colourOf(build.material),
      part.late && "overdue",
      part === marked && "marked",
      isAround && "around",
    ];
    const d = pathOf(part.outlined ? part.outline : boxOf(part), place);
    plate.append(svg("path", { d, class: looks.filter(Boolean).join(" ") }, svg("title", {}, part.id)));
    if (isAround)
      plate.append(svg("path", { d: pathOf(part.outline, place), class: `outline ${colourOf(build.material)}` }));
    plate.append(drawLabel(part, labelOf(part), place, scale));
  }
  return plate;
}

// The part as it stands before any turn on the plate.
export function thumbnail(part) {
  const d = pathOf(part.outline ?? boxOf(part), ([x, y]) => [x, part.width - y]);
  const shape = svg("path", { d, class: `outline ${colourOf(part.build.material)}` });
  return svg("svg", { class: "thumbnail", viewBox: `0 0 ${part.length} ${part.width}` }, shape);
}
