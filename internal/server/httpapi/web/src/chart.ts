import { h, setText } from "./dom";

/** One value for each step in time. A step that has none leaves a gap. */
export interface Series { className: string; values: (number | undefined)[] }

export interface Chart { element: HTMLElement; show: (caption: string, top: number, ...series: Series[]) => void }

const svgNamespace = "http://www.w3.org/2000/svg";

function line({ className, values }: Series, top: number): SVGElement {
  const steps = values.map((value, x) => value === undefined ? "" : `${values[x - 1] === undefined ? "M" : "L"}${x} ${1 - Math.min(1, value / top)}h1`);
  const path = document.createElementNS(svgNamespace, "path");
  path.setAttribute("class", className);
  path.setAttribute("d", steps.join(""));
  return path;
}

/** A small chart that ends now. Its caption says in words what it shows. */
export function chart(steps: number, start: string): Chart {
  const caption = h("figcaption");
  const svg = document.createElementNS(svgNamespace, "svg");
  svg.setAttribute("viewBox", `0 0 ${steps} 1`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.ariaHidden = "true";
  const show = (text: string, top: number, ...series: Series[]): void => {
    setText(caption, text);
    svg.replaceChildren(...series.map((one) => line(one, top || 1)));
  };
  return { element: h("figure", {}, caption, svg, h("div", { className: "axis dim" }, h("span", {}, start), h("span", {}, "now"))), show };
}
