"""Driving the explorer's page, and reading it."""

import re
from urllib.parse import parse_qs

from browser import Tab


class Explorer(Tab):
    def text(self, selector):
        self.settle()
        return self.page.locator(selector).inner_text()

    def chosen(self):
        return int(self.text("#design-name").split()[1])

    def count(self):
        return int(self.text("#count").split()[0].replace(",", ""))

    def rows(self, selector):
        self.settle()
        cells = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
        return self.page.locator(f"{selector} tbody tr").evaluate_all(cells)

    def traces(self, name):
        self.settle()
        return self.page.evaluate("name => document.querySelector('#scatter').data.filter(t => t.name === name)", name)

    def weigh(self, weights):
        for j, weight in enumerate(weights):
            self.page.locator(f"#weight-{j}").fill(str(weight))

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def drag(self, selector, start, end):
        """Between two points, given as shares of the element's width and height."""
        box = self.page.locator(selector).bounding_box()
        here, there = ((box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, end))
        self.page.mouse.move(*here)
        self.page.mouse.down()
        self.page.mouse.move(*there, steps=3)
        self.page.mouse.up()

    def url_state(self, holding):
        self.page.wait_for_function("text => location.hash.includes(text)", arg=holding)
        self.page.wait_for_timeout(200)  # the address follows a moment behind
        return parse_qs(self.page.evaluate("location.hash")[1:])

    def download(self, selector):
        self.settle()
        with self.page.expect_download() as started:
            self.page.click(selector)
        return started.value.path()

    def map_tooltip(self, layer):
        """Of the largest value on the map, reached by keyboard."""
        self.press(layer)
        self.settle()
        self.page.locator("#map canvas").press("ArrowRight")
        return self.text("#tooltip").split("\n")


def number(text):
    figure = re.search(r"[−+]?[\d,.]+%?", text)[0].replace("−", "-").replace(",", "")
    return float(figure.removesuffix("%")) / (100 if figure.endswith("%") else 1)
