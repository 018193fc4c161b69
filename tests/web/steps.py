"""What a person does on the page, in their words."""


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def part(page, name):
    return page.locator(f"supabill-{name}")


def dialog(page):
    return page.get_by_role("dialog")


def choose_to_pay(page, way):
    press(page, "Subscribe")
    page.get_by_role("radio", name=way).check()
