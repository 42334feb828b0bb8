// Copying an element's text. Browsers offer the clipboard API only on https and localhost.

/** Whether the text was copied. If not, it is left selected, for the reader to copy. */
export async function copy(element) {
  try {
    await navigator.clipboard.writeText(element.textContent);
    return true;
  } catch {
    getSelection().selectAllChildren(element);
    return document.execCommand("copy");
  }
}
