"""Any workbook or CSV file as cells, tables, numbers and dates. It knows no model and no form."""
