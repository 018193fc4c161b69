"""The least that a function can be."""


def hello(_request):
    return "hello"
