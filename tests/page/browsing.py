"""The page in real Chromium, as a user's hands drive it."""

import re

import pytest

COMPILING = 300_000


def expect(found):
    from playwright import sync_api

    return sync_api.expect(found)


def tab_to(page, target):
    """By keyboard alone."""
    target.wait_for()
    for _ in range(150):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"The Tab key never reaches {target}.")


def press(page, role, name):
    tab_to(page, page.get_by_role(role, name=name, exact=True))
    with page.expect_navigation():
        page.keyboard.press("Enter")


def choose(page, label, choice):
    """The table is read again at each key, and the list must stay under the user's hand meanwhile."""
    tab_to(page, page.get_by_label(label, exact=True))
    control = page.get_by_label(label, exact=True).element_handle()
    for _ in range(control.evaluate("list => [...list.options].map(each => each.text)").index(choice)):
        page.keyboard.press("ArrowDown")
        settled(page)
        assert control.evaluate("list => list === document.activeElement")
    assert control.evaluate("list => list.selectedOptions[0].text") == choice


def paste(page, goal, rows):
    tab_to(page, page.locator(f"#{goal}-cells"))
    cells = "".join("\t".join(map(str, row)) + "\r\n" for row in rows)
    page.evaluate("cells => navigator.clipboard.writeText(cells)", cells)
    page.keyboard.press("ControlOrMeta+V")
    page.keyboard.press("Tab")
    with page.expect_navigation():
        page.keyboard.press("Enter")


def drop(page, files, x=5, y=300):
    """As the system drags files from outside the browser; by default into the margin, beside any box."""
    browser = page.context.new_cdp_session(page)
    data = {"items": [], "files": list(map(str, files)), "dragOperationsMask": 1}
    for stage in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": stage, "x": x, "y": y, "data": data})


def fill(page, values):
    for name, value in values.items():
        control = page.locator(f"[id='{name}']")
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(value)
        else:
            control.fill(value)
            control.press("Tab")
        settled(page)


def settled(page):
    page.locator("[aria-busy=true]").wait_for(state="detached")


def attach(page, name, file):
    page.locator(f"[id='{name}.file']").set_input_files(file)
    expect(page.locator(f"[id='{name}']")).to_have_value(f"records/{file.name}")
    settled(page)


def error_at(page, name):
    """Right under the field, or among the rows of its file."""
    return page.locator(f".field:has([id='{name}']) + .error, .field:has([id='{name}']) + .scroll .error")


def tried(page, button):
    with page.expect_navigation():
        page.get_by_role("button", name=button, exact=True).dblclick()
    page.wait_for_url(re.compile(r"[?&](job|tried)="), timeout=COMPILING)


def worked(page, button):
    """Press it, and wait for the job's end. A failure shows at once, and as itself."""
    tried(page, button)
    errors = page.locator(".error").all_inner_texts()
    assert not errors, errors
