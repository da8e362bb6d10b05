"""Succeeds if the daemon on the given port has its broker. The image has no curl."""

import sys
from http.client import HTTPConnection

connection = HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=8)
try:
    connection.request("GET", "/healthz")
    response = connection.getresponse()
except OSError as error:
    sys.exit(str(error))
sys.exit(0 if response.status == 200 else response.read().decode())
