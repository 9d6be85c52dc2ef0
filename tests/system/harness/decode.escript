#!/usr/bin/env escript
%%! +S 1:1 +sbwt none
%% Decodes each file as one H.248 text message, and prints those that megaco refuses.
-mode(compile).

main(Paths) ->
    io:format("~b decoded~n", [length(lists:filter(fun decodes/1, Paths))]).

decodes(Path) ->
    {ok, Text} = file:read_file(Path),
    case megaco_pretty_text_encoder:decode_message([], dynamic, Text) of
        {ok, _} -> true;
        Refusal -> io:format("~s~n~P~n", [Text, Refusal, 12]), false
    end.
