// The plan that is drawn. Only this module sets these; the others see them change.
export let data = null;
export let copies = [];
export let allLines = [];
// The place of the plan among `data.plans`, its builds and loads, and the build whose plate is shown.
export let point = 0;
export let builds = [];
export let loads = [];
export let chosen = null;
export let isPrinting = false;
// What must be drawn again for the printer or another width, by its name.
export const redraws = new Map();

export function load(facts) {
  data = facts;
  copies = data.lines.flatMap((line) =>
    Array.from({ length: line.quantity }, (_, at) => {
      const number = line.numbers ? line.numbers[at] : line.quantity > 1 ? at + 1 : 0;
      return { line, number, id: number ? `${line.id}#${number}` : line.id };
    }),
  );
  allLines = [...data.lines, ...data.finishing];
  redraws.clear();
}

export function openPoint(index) {
  point = index;
  builds = data.plans[index].builds.map((sent) => {
    const machine = data.machines[sent.row] ?? data.formerMachines[sent.row - data.machines.length];
    const build = { ...sent, machine, hasLeft: sent.start < 0 && sent.end <= 0, route: [] };
    build.parts = sent.parts.map((part) => {
      const copy = copies[part.copy];
      const unsaid = { angle: 0, x: 0, y: 0, late: 0, ready: build.finished };
      return { ...unsaid, ...part, ...copy, ...copy.line.orientations[part.orientation], build };
    });
    build.material = build.parts[0].line.material;
    build.late = build.parts.filter((part) => part.late).length;
    return build;
  });
  const byNumber = new Map(builds.map((build) => [build.number, build]));
  loads = data.plans[index].loads.map((sent) => {
    const members = sent.builds.toSorted((a, b) => a - b).map((number) => byNumber.get(number));
    const load = { ...sent, station: data.stations[sent.row], builds: members };
    for (const build of members) build.route.push(load);
    return load;
  });
}

export function choose(build) {
  chosen = build;
}

export function setPrinting(isOn) {
  isPrinting = isOn;
}

export const hasOrders = () => allLines.some((line) => line.order);
export const byStart = (some) => [...some].sort((a, b) => a.start - b.start);

// Each line with its last copy. One that is built and waits only for its finishing has none.
export function lineEntries() {
  const entries = new Map(data.lines.map((line) => [line, { line, last: null, lateCopies: 0, numbers: new Set() }]));
  for (const part of builds.flatMap((build) => build.parts)) {
    const entry = entries.get(part.line);
    entry.last = entry.last && entry.last.build.finished >= part.build.finished ? entry.last : part;
    entry.lateCopies += part.late > 0;
    entry.numbers.add(part.build.number);
  }
  return [
    ...[...entries.values()].map((entry) => ({ ...entry, ready: entry.last.ready, late: entry.last.late })),
    ...data.finishing.map((line) => ({ ...line, line, last: null, numbers: line.builds })),
  ];
}
