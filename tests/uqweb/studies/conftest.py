from html.parser import HTMLParser

import pytest


class Fields(HTMLParser):
    """What a browser would send of a page's controls."""

    def __init__(self, html):
        super().__init__()
        self.sent, self.open = {}, None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        if tag == "input" and attributes.get("type") != "file":
            self.sent[attributes["name"]] = attributes.get("value", "").replace("\n", "")
        elif tag in ("select", "textarea"):
            self.open = tag, attributes["name"]
        elif tag == "option" and ("selected" in attributes or self.open[1] not in self.sent):
            self.sent[self.open[1]] = attributes["value"]

    def handle_data(self, data):
        if self.open and self.open[0] == "textarea":
            self.sent[self.open[1]] = data.removeprefix("\n").replace("\n", "\r\n")

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.open = None


@pytest.fixture
def fields_of():
    return lambda response: Fields(response.text).sent
