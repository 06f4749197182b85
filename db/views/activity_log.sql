SELECT id AS activity_id, created_at, author, action, detail
FROM activities
