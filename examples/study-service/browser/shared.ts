export function element(tag: string, ...children: (string | Node)[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function reportList(reports: { summary: string }[]): HTMLElement {
  if (reports.length === 0) return element("p", "There are no reports yet.");
  return element("ul", ...reports.map(({ summary }) => element("li", summary)));
}

export async function read<T>(response: Response): Promise<T> {
  if (!response.ok) throw new Error((await response.json()).detail);
  return response.status === 204 ? (undefined as T) : response.json();
}
