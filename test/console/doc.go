// Package console tests the web console in headless Chromium, against a whole
// network. The browser comes from DECSTORE_TEST_BROWSER or PATH. If
// DECSTORE_TEST_SCREENSHOTS names a folder, every page and dialog is saved there:
// wide, dark and narrow.
package console
