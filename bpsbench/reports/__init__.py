"""Tables, pages, drawings and workbooks."""
