SELECT r.file_id, f.name AS file_name, f.kind, f.ingested_at, r.file_row, r.column_name, r.cause, r.content
FROM rejects r
JOIN input_files f ON f.id = r.file_id
