from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start the tests of the workflow first. They are the longest, and at the end they would leave cores idle."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")
