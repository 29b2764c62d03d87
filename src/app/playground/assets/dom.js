// Building the page. Text only ever becomes text nodes; the one markup is the server's drawings.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * @param {string} label
 * @param {() => void} onclick
 * @returns {HTMLButtonElement}
 */
export function button(label, onclick) {
  return make("button", { type: "button", onclick }, label);
}

/**
 * @template {HTMLElement} Type
 * @param {string} id
 * @param {new () => Type} type
 * @returns {Type}
 */
export function find(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`the page lacks #${id}`);
  return element;
}

/**
 * Makes a row of tabs work by click and by arrow keys.
 * @param {HTMLElement} list
 * @param {(name: string) => void} onChoose
 * @returns {(name: string) => void} Shows a tab as the chosen one.
 */
export function tabs(list, onChoose) {
  const all = [...list.querySelectorAll("button")];
  for (const [at, tab] of all.entries()) {
    tab.onclick = () => onChoose(tab.dataset.tab ?? "");
    tab.onkeydown = (event) => {
      const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
      if (to === undefined) return;
      event.preventDefault();
      all.at(to % all.length)?.focus();
      all.at(to % all.length)?.click();
    };
  }
  return (name) => {
    for (const tab of all) {
      tab.ariaSelected = String(tab.dataset.tab === name);
      tab.tabIndex = tab.dataset.tab === name ? 0 : -1;
    }
  };
}
