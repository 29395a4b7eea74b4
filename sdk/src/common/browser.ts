/** Firefox alone has no messaging from page to extension, so it alone may use the bridge. */
export const needsBridge = (): boolean => chrome.runtime.getURL("").startsWith("moz-extension:");
