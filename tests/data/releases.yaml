"5a7e6f7": {tests/test_pipelines.py: x}
"264fb1f": {tests/test_pipelines.py: x}
"7d393e7": {tests/pipelines: x}
