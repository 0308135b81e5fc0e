from .folder import pair_name as pair_name
