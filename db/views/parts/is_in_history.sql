-- History shows one solution s for each departure, as-of date and kind of run.
NOT EXISTS (SELECT 1 FROM shelved_solutions x WHERE x.solution_id = s.id)
