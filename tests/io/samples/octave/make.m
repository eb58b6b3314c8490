% Writes the samples beside it: octave-cli make.m
H = [1 0 1 0 1 0 1; 0 1 1 0 0 1 1; 0 0 0 1 1 1 1];
n = 7; note = "checks 1 2"; message = [1 0 1 1]; steps = 1:3;
save_header_format_string("# Created by Octave");
dense = H; kinds.sparse = sparse(H); kinds.logical = H > 0; kinds.int8 = int8(H);
kinds.single = single(H); kinds.inner.sparse_logical = sparse(H > 0); kinds.n = n;
list = {note, H};
for format = {"text", "binary", "float-binary", "v6", "v7", "hdf5", "zip"}
  save(["-" format{1}], ["saved." format{1}], "n", "note", "steps", "kinds", "list", "message", "dense");
end
S = sparse(H);
save -v4 dense.v4 n note H
save -v4 sparse.v4 S
save -ascii plain.ascii H
save -ascii -double -tabs tabs.ascii H
csvwrite("written.csv", H);
function keep(name, text)
  file = fopen(name, "w"); fputs(file, text); fclose(file);
end
keep("display.out", evalc("H"));
keep("sparse_display.out", evalc("S"));
keep("mat2str.out", mat2str(H));
keep("mat2str_logical.out", mat2str(H > 0));
keep("mat2str_class.out", mat2str(int8(H), "class"));
keep("jsonencode.out", jsonencode(struct("n", n, "H", H)));
for copies = [3 6]
  W = repmat(H, 1, copies);
  keep(sprintf("wide_%d.shown", copies), evalc("W"));
end
